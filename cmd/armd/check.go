package main

type configureCommands struct{}
