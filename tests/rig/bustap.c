/* Preloaded into any program, stands in for the kernel's spidev, i2c-dev and GPIO
 * character devices and logs what would reach the wire.. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { MAX_FDS = 4096, SPIDEV_BUFSIZ = 4096, ARM64_DMA_ALIGN = 128, CS_GAP_NS = 10000, HANG = 255 };
enum kind { OTHER, SPI, I2C, GPIO };

struct device {
    enum kind kind;
    char name[32];
    uint32_t mode, hz, address, lines[GPIO_V2_LINES_MAX], line_count, active_low;
};
/* Mapped from $BUSTAP_FAULTS, so a test can change it while the program runs. */
struct faults { uint8_t i2c_nack[128], spi_errno, i2c_errno, contact_is_open, disk_stalls; };

static struct device devices[MAX_FDS];
static struct faults no_faults;
static volatile struct faults *faults = &no_faults;
static int log_fd = -1, paced, one_address, bcm2835;
static uint32_t i2c_hz = 400000;
static __thread char record[1 << 16];
static __thread size_t used;

__attribute__((constructor)) static void setup(void) {
    const char *v;
    if ((v = getenv("BUSTAP_LOG"))) log_fd = open(v, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if ((v = getenv("BUSTAP_I2C_HZ"))) i2c_hz = atoi(v);
    paced = getenv("BUSTAP_PACE") != NULL;
    one_address = getenv("BUSTAP_I2C_ONE_ADDRESS") != NULL;
    bcm2835 = getenv("BUSTAP_I2C_BCM2835") != NULL;
    if ((v = getenv("BUSTAP_FAULTS"))) {
        void *map = mmap(NULL, sizeof no_faults, PROT_READ, MAP_SHARED, open(v, O_RDONLY | O_CLOEXEC), 0);
        if (map != MAP_FAILED) faults = map;
    }
}

static int fail(int code) { errno = code; return -1; }

static uint64_t begin(const struct device *d) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    uint64_t ns = t.tv_sec * 1000000000ull + t.tv_nsec;
    used = sprintf(record, "%llu %s", (unsigned long long)ns, d->name);
    return ns;
}

static void put_hex(const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count && used < sizeof record - 1024; i++) {
        uint8_t b = bytes ? bytes[i] : 0;
        record[used++] = "0123456789abcdef"[b >> 4];
        record[used++] = "0123456789abcdef"[b & 15];
    }
}

static void finish(uint64_t wire_free_at) {
    record[used++] = '\n';
    syscall(SYS_write, log_fd, record, used);
    struct timespec t = { wire_free_at / 1000000000, wire_free_at % 1000000000 };
    while (paced && wire_free_at && clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &t, NULL) == EINTR) {}
}

static int spi_message(struct device *d, const struct spi_ioc_transfer *x, size_t count) {
    uint64_t end = begin(d);
    size_t bounce = 0, total = 0;
    uint32_t fastest = 0;
    while (faults->spi_errno == HANG) usleep(10000);
    if (faults->spi_errno) return fail(faults->spi_errno);
    for (size_t i = 0; i < count; i++) {
        uint32_t hz = x[i].speed_hz ? x[i].speed_hz : d->hz;
        if (hz > fastest) fastest = hz;
        bounce += (x[i].len + ARM64_DMA_ALIGN - 1) / ARM64_DMA_ALIGN * ARM64_DMA_ALIGN;
        total += x[i].len;
        end += x[i].len * 8000000000ull / hz + x[i].delay_usecs * 1000ull + (x[i].cs_change ? CS_GAP_NS : 0);
    }
    if (bounce > SPIDEV_BUFSIZ) return fail(EMSGSIZE);
    used += sprintf(record + used, " %u %u ", d->mode, fastest);
    for (size_t i = 0; i < count; i++) {
        put_hex((const uint8_t *)(uintptr_t)x[i].tx_buf, x[i].len);
        /* cs_change on the last transfer means the opposite: stay selected. */
        if (x[i].cs_change) record[used++] = i + 1 < count ? ' ' : '+';
    }
    finish(end);
    return total;
}

static int spi_ioctl(struct device *d, unsigned long request, void *arg) {
    if (_IOC_NR(request) == 0) return spi_message(d, arg, _IOC_SIZE(request) / sizeof(struct spi_ioc_transfer));
    switch (request) {
    case SPI_IOC_WR_MODE: d->mode = *(uint8_t *)arg; return 0;
    case SPI_IOC_WR_MODE32: d->mode = *(uint32_t *)arg; return 0;
    case SPI_IOC_RD_MODE: *(uint8_t *)arg = d->mode; return 0;
    case SPI_IOC_RD_MODE32: *(uint32_t *)arg = d->mode; return 0;
    case SPI_IOC_WR_MAX_SPEED_HZ: return (d->hz = *(uint32_t *)arg) ? 0 : fail(EINVAL);
    case SPI_IOC_RD_MAX_SPEED_HZ: *(uint32_t *)arg = d->hz; return 0;
    case SPI_IOC_WR_BITS_PER_WORD: return *(uint8_t *)arg % 8 ? fail(EINVAL) : 0;
    case SPI_IOC_RD_BITS_PER_WORD: *(uint8_t *)arg = 8; return 0;
    case SPI_IOC_WR_LSB_FIRST: return *(uint8_t *)arg ? fail(EINVAL) : 0;
    case SPI_IOC_RD_LSB_FIRST: *(uint8_t *)arg = 0; return 0;
    }
    return fail(ENOTTY);
}

static int i2c_transfer(struct device *d, const struct i2c_msg *m, size_t count) {
    uint64_t end = begin(d);
    int nacked = 0;
    if (faults->i2c_errno) return fail(faults->i2c_errno);
    if (count == 0 || count > I2C_RDWR_IOCTL_MAX_MSGS) return fail(EINVAL);
    for (size_t i = 0; i < count; i++) {
        if (m[i].flags & I2C_M_NOSTART) return fail(EOPNOTSUPP);
        if (one_address && m[i].addr != m[0].addr) return fail(EINVAL);
    }
    size_t i = 0;
    for (; i < count && !nacked; i++) {
        int reading = m[i].flags & I2C_M_RD;
        nacked = faults->i2c_nack[m[i].addr & 127];
        used += sprintf(record + used, " %02x%c", m[i].addr, nacked ? '!' : reading ? '?' : ':');
        if (reading) memset(m[i].buf, 0, m[i].len);
        else if (!nacked) put_hex(m[i].buf, m[i].len);
        end += (11 + 9 * (nacked ? 0 : m[i].len)) * 1000000000ull / i2c_hz;
    }
    /* i2c-bcm2835 asks for an interrupt only at the end of a call's last message. */
    int times_out = nacked && bcm2835 && i < count;
    if (times_out) used += sprintf(record + used, " timeout");
    finish(end);
    if (times_out) {
        sleep(1);
        return fail(ETIMEDOUT);
    }
    return nacked ? fail(EREMOTEIO) : (int)count;
}

static int i2c_ioctl(struct device *d, unsigned long request, void *arg) {
    struct i2c_rdwr_ioctl_data *rdwr = arg;
    switch (request) {
    case I2C_RDWR: return i2c_transfer(d, rdwr->msgs, rdwr->nmsgs);
    case I2C_SLAVE: case I2C_SLAVE_FORCE: d->address = (uintptr_t)arg; return 0;
    case I2C_FUNCS: *(unsigned long *)arg = I2C_FUNC_I2C; return 0;
    case I2C_TIMEOUT: case I2C_RETRIES: case I2C_PEC: case I2C_TENBIT: return 0;
    }
    return fail(EOPNOTSUPP);
}

static int gpio_set(struct device *d, uint64_t mask, uint64_t bits) {
    begin(d);
    for (uint32_t i = 0; i < d->line_count; i++)
        if (mask >> i & 1) used += sprintf(record + used, " %u=%u", d->lines[i], (unsigned)(bits >> i & 1) ^ d->active_low);
    finish(0);
    return 0;
}

static int gpio_set_v1(struct device *d, const uint8_t *values) {
    uint64_t bits = 0;
    for (uint32_t i = 0; i < d->line_count; i++) bits |= (uint64_t)(values[i] != 0) << i;
    return gpio_set(d, ~0ull, bits);
}

static int gpio_configure_v2(struct device *d, const struct gpio_v2_line_config *config) {
    uint64_t bits = 0;
    d->active_low = (config->flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW) != 0;
    for (uint32_t i = 0; i < config->num_attrs; i++)
        if (config->attrs[i].attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES)
            bits = config->attrs[i].attr.values & config->attrs[i].mask;
    return config->flags & GPIO_V2_LINE_FLAG_OUTPUT ? gpio_set(d, ~0ull, bits) : 0;
}

static struct device *gpio_request(struct device *chip, const uint32_t *offsets, uint32_t count, int *fd) {
    *fd = open("/dev/null", O_RDWR | O_CLOEXEC);
    struct device *d = &devices[*fd];
    *d = *chip;
    memcpy(d->lines, offsets, (d->line_count = count) * sizeof *offsets);
    return d;
}

static int gpio_ioctl(struct device *d, unsigned long request, void *arg) {
    struct gpiochip_info *info = arg;
    struct gpiohandle_request *v1 = arg;
    struct gpio_v2_line_request *v2 = arg;
    struct gpio_v2_line_values *values = arg;
    switch (request) {
    case GPIO_GET_CHIPINFO_IOCTL:
        strcpy(info->name, d->name); strcpy(info->label, "bustap"); info->lines = 64;
        return 0;
    case GPIO_GET_LINEINFO_IOCTL: case GPIO_V2_GET_LINEINFO_IOCTL: return 0;
    case GPIO_GET_LINEHANDLE_IOCTL:
        d = gpio_request(d, v1->lineoffsets, v1->lines, &v1->fd);
        d->active_low = (v1->flags & GPIOHANDLE_REQUEST_ACTIVE_LOW) != 0;
        return v1->flags & GPIOHANDLE_REQUEST_OUTPUT ? gpio_set_v1(d, v1->default_values) : 0;
    case GPIOHANDLE_SET_LINE_VALUES_IOCTL: return gpio_set_v1(d, arg);
    case GPIOHANDLE_GET_LINE_VALUES_IOCTL: memset(arg, 0, sizeof(struct gpiohandle_data)); return 0;
    case GPIO_V2_GET_LINE_IOCTL: return gpio_configure_v2(gpio_request(d, v2->offsets, v2->num_lines, &v2->fd), &v2->config);
    case GPIO_V2_LINE_SET_CONFIG_IOCTL: return gpio_configure_v2(d, arg);
    case GPIO_V2_LINE_SET_VALUES_IOCTL: return gpio_set(d, values->mask, values->bits);
    case GPIO_V2_LINE_GET_VALUES_IOCTL: values->bits = faults->contact_is_open ? values->mask : 0; return 0;
    }
    return fail(EINVAL);
}

static void identify(int fd) {
    char link[32], path[32] = {0};
    sprintf(link, "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof path - 1) < 0) return;
    struct device *d = &devices[fd];
    d->kind = !strncmp(path, "/dev/spidev", 11) ? SPI : !strncmp(path, "/dev/i2c-", 9) ? I2C
            : !strncmp(path, "/dev/gpiochip", 13) ? GPIO : OTHER;
    d->hz = 125000000; /* a Raspberry Pi's default: too fast for any LED driver */
    strcpy(d->name, path + 5);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list args;
    va_start(args, request);
    void *arg = va_arg(args, void *);
    va_end(args);
    request = (uint32_t)request;
    int type = _IOC_TYPE(request);
    if (fd >= 0 && fd < MAX_FDS && (type == SPI_IOC_MAGIC || type == 0x07 || type == 0xB4)) {
        struct device *d = &devices[fd];
        if (d->kind == OTHER) identify(fd);
        if (d->kind == SPI) return spi_ioctl(d, request, arg);
        if (d->kind == I2C) return i2c_ioctl(d, request, arg);
        if (d->kind == GPIO) return gpio_ioctl(d, request, arg);
    }
    return syscall(SYS_ioctl, fd, request, arg);
}

ssize_t write(int fd, const void *bytes, size_t count) {
    struct device *d = fd >= 0 && fd < MAX_FDS ? &devices[fd] : NULL;
    if (d && d->kind == SPI)
        return spi_message(d, &(struct spi_ioc_transfer){ .tx_buf = (uintptr_t)bytes, .len = count }, 1);
    if (d && d->kind == I2C)
        return i2c_transfer(d, &(struct i2c_msg){ d->address, 0, count, (uint8_t *)bytes }, 1) < 0 ? -1 : (ssize_t)count;
    return syscall(SYS_write, fd, bytes, count);
}

int close(int fd) {
    if (fd >= 0 && fd < MAX_FDS && devices[fd].kind != OTHER) memset(&devices[fd], 0, sizeof *devices);
    return syscall(SYS_close, fd);
}

int fdatasync(int fd) {
    while (faults->disk_stalls) usleep(1000);
    return syscall(SYS_fdatasync, fd);
}
