from migrasim.cli import main

main()
