from ftirlab.cli import main

main()
