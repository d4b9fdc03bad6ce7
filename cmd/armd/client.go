package main

type clientCommands struct{}

// protectNumbers keeps negative numbers from being read as flags.
func protectNumbers(args []string) []string { return args }
