// The results that are embedded in the page, and how a policy is named and coloured.

import { byId, colour, element, span } from "../kit/dom.js";

export const embedded = (id) => JSON.parse(byId(id).textContent);
export const results = embedded("results");

/** The policies that `byPolicy` has, in their usual order. */
export const policiesOf = (byPolicy) => Object.keys(results.titles).filter((policy) => policy in byPolicy);

export function policyLabel(policy) {
  const key = element("i", { className: "key" });
  key.style.background = colour(policy);
  return span("policy", key, results.titles[policy]);
}

/** A dataset of bars in the policy's colour. */
export const bars = (policy, data) => ({ label: results.titles[policy], data, backgroundColor: colour(policy) });
