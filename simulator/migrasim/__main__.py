from migrasim.apps.cli import main

main()
