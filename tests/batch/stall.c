/* Preloaded into a job: while the file `stalled` exists, every read, write and sync of a results file waits. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void stall(int descriptor) {
    char link[64], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0 || !strstr(path, ".h5")) return;
    if (access("spare-lock", F_OK) == 0 && strstr(path, ".lock")) return;
    while (access("stalled", F_OK) == 0) {
        close(creat("is-stalled", 0644));
        usleep(20000);
    }
}

#define STALLING(type, name, parameters, arguments) \
    type name parameters { \
        stall(file); \
        return ((type(*) parameters)dlsym(RTLD_NEXT, #name))arguments; \
    }

STALLING(ssize_t, pwrite, (int file, const void *data, size_t size, off_t at), (file, data, size, at))
STALLING(ssize_t, pwrite64, (int file, const void *data, size_t size, off64_t at), (file, data, size, at))
STALLING(ssize_t, pread, (int file, void *data, size_t size, off_t at), (file, data, size, at))
STALLING(ssize_t, pread64, (int file, void *data, size_t size, off64_t at), (file, data, size, at))
STALLING(int, fsync, (int file), (file))
STALLING(int, fdatasync, (int file), (file))
