from groundhold.cli import main

main()
