"""The aviation domain. It does no I/O and reads no clock: events and the time go in, revisions come out."""
