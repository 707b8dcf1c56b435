// Package simulation holds tests only. They run the real agents and coordinator
// on a fake clock, with a network and disks that fail on cue: seeded schedules of
// faults that must all end in the fault-free bits, and a scripted scene for each
// refusal. docs/testing.md tells how to run and replay them.
package simulation
