package main

type motionCommands struct{}
