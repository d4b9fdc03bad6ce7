package main

type busCommands struct{}
