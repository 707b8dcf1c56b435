// Package kedgev1 is the wire contract between agents and the coordinator.
// Run proto/generate after changing a .proto file.
package kedgev1
