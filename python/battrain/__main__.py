from battrain.cli import main

main()
