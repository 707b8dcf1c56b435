package cli

import (
	"os"
	"strings"
	"unsafe"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// hidePasswords overwrites each database's password among the process's arguments, which every
// user of the machine can list. On Unix the strings of os.Args are the very memory that is listed.
func hidePasswords() {
	for i, argument := range os.Args {
		spans := dataset.PasswordsIn(argument)
		if spans == nil {
			continue
		}
		os.Args[i] = strings.Clone(argument)
		listed := unsafe.Slice(unsafe.StringData(argument), len(argument))
		for _, span := range spans {
			copy(listed[span[0]:span[1]], strings.Repeat("x", span[1]-span[0]))
		}
	}
}

// WarnOfPassword tells a user who typed a database's password where else to put it.
func (c *Console) WarnOfPassword() {
	if dataset.PasswordsIn(strings.Join(os.Args, "&")) != nil {
		c.Log.Warn("the database's password is on the command line: kedge hides it from its own entry in the process list, " +
			"but not from a shell's history or a parent such as sudo; put it in the file that PGPASSFILE names")
	}
}

// withoutPasswords serves a message that may quote an argument, as one about a misplaced URL does.
func withoutPasswords(message string) string {
	for _, argument := range os.Args {
		for _, span := range dataset.PasswordsIn(argument) {
			message = strings.ReplaceAll(message, argument[span[0]:span[1]], "xxxxx")
		}
	}
	return message
}
