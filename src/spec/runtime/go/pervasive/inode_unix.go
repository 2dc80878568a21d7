//go:build !windows

package pervasive

import "syscall"

func inodeOf(path string) (uint64, error) {
	var status syscall.Stat_t
	err := syscall.Stat(path, &status)
	return uint64(status.Ino), err
}
