from fpsearch.cli import main

main()
