from enersweep.cli import main

main()
