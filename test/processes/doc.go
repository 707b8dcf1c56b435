// Package processes holds tests only. They build the three programs and run them
// as separate processes on loopback, with real signals and real disks.
package processes
