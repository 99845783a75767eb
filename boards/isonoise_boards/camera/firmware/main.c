/* The reference camera's firmware: one loop that answers requests. Pixels never pass through it.
 * protocol.py describes the packets, and soc.py the registers.
 *
 * SPDX-License-Identifier: BSD-2-Clause
 */
#include <stddef.h>

#include "csr.h"
#include "isonoise_equalize.h"
#include "protocol.h"

#define CSR(name) (*(volatile uint32_t *)CSR_##name##_ADDR)

/* Pixel clocks for two pixels. At the first rate the link carries raw frames, and at the second
 * the largest file that the coder can make. */
#define RAW_PERIOD 4u
#define LONGEST_PERIOD 8u

/* For the coder to close and send on a frame that was stopped. */
#define DRAIN_MICROSECONDS 100u

/* A table as the host sent it, and as a recorder gets it back. */
typedef struct {
    isonoise_table table; /* `words` is null while the file is not whole */
    uint32_t size, crc;
    union {
        isonoise_curve curve; /* the words follow it */
        uint32_t content[FILE_BYTES / 4];
    } as;
} table_file;

static struct {
    uint32_t magic;
    request_fields is;
    uint32_t data[CHUNK_BYTES / 4 + 1]; /* and the CRC */
} request;

static struct {
    uint32_t magic, sequence;
    int32_t result;
    uint32_t file_size;
    status_fields status;
    uint32_t data[CHUNK_BYTES / 4 + 1];
} reply;

static status_fields status;
static isonoise_core core;

/* Frames of earlier tables may still be on their way, so their files stay for a while. */
static table_file files[KEPT_FILES];
static table_file *committed, *staged;

static uint32_t request_words, sender_ip, sender_port;
static uint32_t last_heard, overflows_at_start, losses_seen;

static uint32_t clocks(void)
{
    CSR(TIMER0_UPDATE_VALUE) = 1;
    return ~CSR(TIMER0_VALUE);
}

static uint32_t microseconds(void *context)
{
    (void)context;
    return clocks() / CLOCKS_A_MICROSECOND;
}

static bool have_passed(uint32_t since, uint32_t time_us)
{
    return clocks() - since >= time_us * CLOCKS_A_MICROSECOND;
}

static void copy(uint32_t *to, const uint32_t *from, uint32_t words)
{
    while (words--)
        *to++ = *from++;
}

static uint32_t crc_of(const void *content, uint32_t words)
{
    return isonoise_crc(content, 2 * words);
}

/* Tables */

/* Have the core check a table, and use it from the next frame on. */
static isonoise_result activate(const isonoise_table *table)
{
    isonoise_result result = isonoise_cancel(&core);

    if (result == ISONOISE_OK)
        result = isonoise_load(&core, table);
    if (result == ISONOISE_OK)
        result = isonoise_verify(&core, table);
    return result == ISONOISE_OK ? isonoise_commit(&core) : result;
}

/* Find the words in a file, or compute them from its curve. */
static isonoise_result table_of(table_file *file, isonoise_table *table)
{
    const isonoise_curve *curve = &file->as.curve;
    uint16_t *words = (uint16_t *)(file->as.content + sizeof *curve / 4);

    if (curve->bits != core.shape.bits || curve->out_bits != core.shape.out_bits)
        return ISONOISE_E_SHAPE;
    if (curve->gain)
        return isonoise_equalize(curve, words, core.table_words, table);
    if (file->size < sizeof *curve + 2 * core.table_words)
        return ISONOISE_E_SHAPE;
    table->shape = core.shape;
    table->count = core.table_words;
    table->words = words;
    table->crc = isonoise_crc(words, core.table_words);
    return ISONOISE_OK;
}

static table_file *after(table_file *file)
{
    return file == &files[KEPT_FILES - 1] ? files : file + 1;
}

/* Make the staged file the camera's table. After any failure the old one stays. */
static int32_t commit(uint32_t size, uint32_t crc)
{
    isonoise_status now;
    isonoise_result result;

    if (size < sizeof(isonoise_curve) || size > FILE_BYTES || size % 4)
        return RESULT_MALFORMED;
    if (crc_of(staged->as.content, size / 4) != crc)
        return RESULT_DAMAGED;
    staged->size = size;
    staged->crc = crc;
    result = table_of(staged, &staged->table);
    if (result == ISONOISE_OK && (result = activate(&staged->table)) != ISONOISE_OK && committed)
        activate(&committed->table); /* which may have been waiting for its frame */
    if (result != ISONOISE_OK) {
        staged->table.words = NULL;
        return result;
    }
    committed = staged;
    status.table_crc = committed->table.crc;
    status.loads++;

    /* The oldest file makes room for the next, unless the frame now under way has its table. */
    staged = after(staged);
    isonoise_read_status(&core, &now);
    if (staged->table.words && staged->table.crc == now.active_crc)
        staged = after(staged);
    staged->table.words = NULL;
    return RESULT_OK;
}

static int32_t write_file(uint32_t position, uint32_t words)
{
    if (position % 4 || position > FILE_BYTES || words > (FILE_BYTES - position) / 4)
        return RESULT_MALFORMED;
    copy(staged->as.content + position / 4, request.data, words);
    return RESULT_OK;
}

static int32_t read_file(uint32_t table_crc, uint32_t position, uint32_t *words)
{
    table_file *file = committed; /* first, since two files can hold the same table */

    for (int n = 0; file && n < KEPT_FILES; n++, file = after(file)) {
        if (!file->table.words || file->table.crc != table_crc)
            continue;
        if (position % 4 || position > file->size)
            return RESULT_MALFORMED;
        *words = (file->size - position < CHUNK_BYTES ? file->size - position : CHUNK_BYTES) / 4;
        copy(reply.data, file->as.content + position / 4, *words);
        reply.file_size = file->size;
        return RESULT_OK;
    }
    return RESULT_NO_SUCH_TABLE;
}

/* The stream */

static uint32_t overflows(void)
{
    isonoise_overflows found;

    return isonoise_read_overflows(&core, &found) == ISONOISE_OK ? found.frames : overflows_at_start;
}

static void stop(void)
{
    uint32_t since = clocks();

    if (status.mode == MODE_IDLE)
        return;
    status.mode = MODE_IDLE;
    CSR(VIDEO_RUN) = 0;
    CSR(VIDEO_ENABLE) = 0;
    /* A packet to a host that has gone is given up within a second, so this ends. */
    while (!CSR(VIDEO_IDLE) || !have_passed(since, DRAIN_MICROSECONDS))
        ;
}

static void start(uint32_t mode, uint32_t token)
{
    stop();
    status.mode = mode;
    status.frames = status.dropped = status.cut = losses_seen = 0;
    overflows_at_start = overflows();
    CSR(VIDEO_RAW) = mode == MODE_RAW;
    CSR(VIDEO_TOKEN) = status.token = token;
    CSR(VIDEO_IP) = sender_ip;
    CSR(VIDEO_PORT) = sender_port;
    CSR(VIDEO_PERIOD) = status.period = mode == MODE_RAW ? RAW_PERIOD : 1u;
    CSR(VIDEO_ENABLE) = 1;
    CSR(VIDEO_RUN) = 1;
}

/* A scene that is too much for one frame will be so for the next, so slow the sensor down. */
static void watch_stream(void)
{
    status.frames = CSR(VIDEO_FRAMES);
    status.dropped = CSR(VIDEO_DROPPED);
    if (status.mode == MODE_CODED)
        status.cut = (uint16_t)(overflows() - overflows_at_start);
    if (status.dropped + status.cut != losses_seen && status.period < LONGEST_PERIOD)
        CSR(VIDEO_PERIOD) = status.period *= 2;
    losses_seen = status.dropped + status.cut;
}

/* Requests */

/* Take what has come of a request. Gives its number of words once it is whole and sound. */
static uint32_t receive(void)
{
    uint32_t *content = (uint32_t *)&request;

    for (uint32_t n = 0; n < sizeof request / 4 && CSR(MAILBOX_RX_VALID); n++) {
        bool is_last = CSR(MAILBOX_RX_LAST);
        uint32_t word, words;

        if (is_last) {
            CSR(MAILBOX_WORKING) = 1;
            sender_ip = CSR(MAILBOX_RX_IP);
            sender_port = CSR(MAILBOX_RX_PORT);
        }
        word = CSR(MAILBOX_RX_DATA);
        if (request_words < sizeof request / 4)
            content[request_words] = word;
        words = ++request_words;
        if (!is_last)
            continue;
        request_words = 0;
        if (words > offsetof(__typeof__(request), data) / 4 && words <= sizeof request / 4 &&
            request.magic == REQUEST_MAGIC && word == crc_of(content, words - 1))
            return words;
    }
    return 0;
}

static int32_t carry_out(const request_fields *is, uint32_t words_in, uint32_t *words_out)
{
    switch (is->command) {
    case COMMAND_STATUS:
        return RESULT_OK;
    case COMMAND_START:
    case COMMAND_START_RAW:
        if (is->token != status.token && is->previous != status.token)
            return RESULT_STALE;
        if (is->token != status.token)
            start(is->command == COMMAND_START ? MODE_CODED : MODE_RAW, is->token);
        return RESULT_OK;
    case COMMAND_STOP:
        if (is->token == status.token)
            stop();
        return RESULT_OK;
    case COMMAND_WRITE:
        return write_file(is->position, words_in);
    case COMMAND_COMMIT:
        if (committed && is->crc == committed->crc)
            return RESULT_OK;
        return is->previous == status.loads ? commit(is->position, is->crc) : RESULT_STALE;
    case COMMAND_READ:
        return read_file(is->crc, is->position, words_out);
    }
    return RESULT_MALFORMED;
}

static void answer(uint32_t words_in)
{
    const uint32_t *content = (const uint32_t *)&reply;
    uint32_t words = 0;
    isonoise_status now;

    reply.file_size = 0;
    reply.result = carry_out(&request.is, words_in, &words);
    if (isonoise_read_status(&core, &now) == ISONOISE_OK) {
        status.clipped_low = now.clipped_low;
        status.clipped_high = now.clipped_high;
    }
    reply.magic = REPLY_MAGIC;
    reply.sequence = request.is.sequence;
    copy((uint32_t *)&reply.status, (const uint32_t *)&status, sizeof status / 4);
    words += offsetof(__typeof__(reply), data) / 4;

    while (CSR(MAILBOX_TX_BUSY))
        ;
    CSR(MAILBOX_TX_IP) = sender_ip;
    CSR(MAILBOX_TX_PORT) = sender_port;
    CSR(MAILBOX_TX_LENGTH) = 4 * (words + 1);
    for (uint32_t n = 0; n < words; n++)
        CSR(MAILBOX_TX_DATA) = content[n];
    CSR(MAILBOX_TX_DATA) = crc_of(content, words);
}

int main(void)
{
    const uint32_t curve_words = sizeof(isonoise_curve) / 4;

    CSR(TIMER0_RELOAD) = UINT32_MAX;
    CSR(TIMER0_EN) = 1;
    while (isonoise_open_mapped(&core, CORE_BASE, microseconds) != ISONOISE_OK)
        ; /* until the sensor's clock runs */
    status.bits = core.shape.bits;
    status.out_bits = core.shape.out_bits;
    status.rows = CSR(VIDEO_ROWS);
    status.columns = CSR(VIDEO_COLUMNS);
    isonoise_set_frame_size(&core, status.rows, status.columns);

    staged = files;
    copy(staged->as.content, (const uint32_t *)FIRST_CURVE, curve_words);
    commit(4 * curve_words, crc_of(staged->as.content, curve_words));

    for (;;) {
        uint32_t words;

        CSR(MAILBOX_WORKING) = CSR(MAILBOX_RX_VALID) | CSR(MAILBOX_TX_BUSY);
        if (status.mode != MODE_IDLE)
            watch_stream();
        if ((words = receive()) != 0) {
            uint32_t begun = clocks();

            answer(words - offsetof(__typeof__(request), data) / 4 - 1);
            /* The recorder is not to blame for the time that another's request takes. */
            last_heard = request.is.token == status.token ? clocks() : last_heard + clocks() - begun;
        } else if (have_passed(last_heard, LEASE_MICROSECONDS)) {
            stop();
        }
    }
}

/* The processor begins here, without a stack and with anything in RAM. */
__asm__(".section .start, \"ax\"\n"
        ".global reset\n"
        "reset: la sp, stack_top\n"
        "       la a0, bss_start\n"
        "       la a1, bss_end\n"
        "1:     sw zero, 0(a0)\n"
        "       addi a0, a0, 4\n"
        "       bltu a0, a1, 1b\n"
        "       j main\n");
