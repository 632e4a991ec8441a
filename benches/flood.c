/* flood LENGTH RATE SECONDS, for flood.py: reads 256 packets of LENGTH bytes from standard input,
 * and writes them round and round to standard output, which is a socket. A RATE of 0 is as fast as
 * it can. It ends by itself, and prints how many it sent on standard error. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { PACKETS = 256, MAX_LENGTH = 1024 };

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    static char packets[PACKETS * MAX_LENGTH];
    if (argc != 4) return 2;
    size_t length = atoi(argv[1]);
    double rate = atof(argv[2]), seconds = atof(argv[3]), start = now();
    if (length > MAX_LENGTH || fread(packets, length, PACKETS, stdin) != PACKETS) return 1;
    long sent = 0;
    for (double passed = 0; passed < seconds; passed = now() - start) {
        if (rate && sent > passed * rate) usleep(50);
        else if (write(STDOUT_FILENO, packets + sent % PACKETS * length, length) > 0) sent++;
    }
    fprintf(stderr, "%ld\n", sent);
}
