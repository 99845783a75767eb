// Runs the camera of bench.py:  bench ROWS COLUMNS [PIXELS]
//
// Standard input is a socket that carries one Ethernet frame in each message, both ways. The run
// ends when it closes. PIXELS is a file of the sensor's beats, which each stream plays from its
// start, over and over. Without one the sensor gives the test pattern.

#include <poll.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <vector>

double sc_time_stamp() { return 0; }

// In steps of 2 ns: 50, 100 and 125 MHz.
constexpr int SYSTEM_STEPS = 10, PIXEL_STEPS = 5, ETHERNET_STEPS = 4;
constexpr int WIRE = 0, GAP = 12, LOOK_EVERY = 256, QUIET_BEFORE_SLEEP = 8192;  // Ethernet clocks

struct Sensor {
    FILE* file;
    bool has_run = false;

    // Call it after each pixel clock, with what `taken` was before.
    void clock(Vtop& top, bool taken) {
        if (!file) return;
        bool starts = top.running && !has_run;
        has_run = top.running;
        if (starts) rewind(file);
        if ((starts || taken) && fread(&top.pixels, 4, 1, file) != 1) {
            rewind(file);
            if (fread(&top.pixels, 4, 1, file) != 1) exit(1);
        }
    }
};

struct Ethernet {
    std::vector<uint8_t> sent;
    uint8_t received[2048];
    ssize_t size = 0, at = 0;
    int wait = 0;
    long quiet = 0;

    void clock(Vtop& top) {
        if (top.tx_valid) {
            sent.push_back(top.tx_data);
        } else if (!sent.empty()) {
            if (send(WIRE, sent.data(), sent.size(), MSG_NOSIGNAL) < 0) exit(0);
            sent.clear();
        }
        quiet = top.running || top.working || top.tx_valid || top.rx_valid ? 0 : quiet + 1;
        if (at == size && --wait < 0) look();
        top.rx_valid = at < size;
        top.rx_last = at + 1 == size;
        if (at < size) top.rx_data = received[at++];
    }

    // A camera with nothing to do sleeps, and its time stands still.
    void look() {
        pollfd wire = {WIRE, POLLIN, 0};
        at = size = 0;
        wait = LOOK_EVERY;
        if (poll(&wire, 1, quiet > QUIET_BEFORE_SLEEP ? -1 : 0) <= 0) return;
        size = recv(WIRE, received, sizeof received, 0);
        if (size <= 0) exit(0);
        wait = GAP;
    }
};

int main(int argc, char** argv) {
    Vtop top;
    Sensor sensor = {argc > 3 ? fopen(argv[3], "rb") : nullptr};
    Ethernet ethernet;
    if (argc < 3 || (argc > 3 && !sensor.file)) return 2;
    top.rows = atoi(argv[1]);
    top.columns = atoi(argv[2]);
    top.playing = sensor.file != nullptr;

    for (uint64_t step = 0;; step++) {
        bool sys = step % SYSTEM_STEPS == 0, pixel = step % PIXEL_STEPS == 0;
        bool eth = step % ETHERNET_STEPS == 0, taken = top.taken;
        // A clock is high for one step. Skip those that change nothing, or only let clocks fall.
        if (!sys && !pixel && !eth) continue;
        if ((sys && top.clock_sys) || (pixel && top.clock_pixel) || (eth && top.clock_eth)) {
            top.clock_sys = top.clock_pixel = top.clock_eth = 0;
            top.eval();
        }
        top.reset = step < 100;
        top.clock_sys = sys;
        top.clock_pixel = pixel;
        top.clock_eth = eth;
        top.eval();
        if (pixel) sensor.clock(top, taken);
        if (eth) ethernet.clock(top);
    }
}
