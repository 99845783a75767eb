/* Driver for the reloadable isonoise cores. isonoise.h describes each function.
 *
 * SPDX-License-Identifier: BSD-2-Clause
 */
#include "isonoise.h"

#define FIELD(word, name) (((word) & ISONOISE_##name##_MASK) >> ISONOISE_##name##_SHIFT)

/* A check takes 16 clocks a word, or about 20 with a direct lookup. This allows 64 at 1 MHz. */
#define CHECK_US_PER_WORD 64u
#define CHECK_US_AT_LEAST 10000u

/* Reading the counts again helps only if frames last longer than four register reads. */
#define COUNT_ATTEMPTS 4

/* The table is on its way, and a start of frame may yet take it. */
#define UNDECIDED (ISONOISE_STATUS_CHECKING_MASK | ISONOISE_STATUS_PENDING_MASK)

static uint32_t get(const isonoise_core *core, uint32_t offset)
{
    return core->bus.read(core->bus.context, offset);
}

static void put(const isonoise_core *core, uint32_t offset, uint32_t value)
{
    core->bus.write(core->bus.context, offset, value);
}

/* Read a register, or give ISONOISE_NO_ANSWER. Some buses turn a failed read into 0, so a 0 counts
 * only if it comes again after the core has shown its ID. */
static uint32_t ask(const isonoise_core *core, uint32_t offset)
{
    uint32_t value = get(core, offset);

    if (value != 0)
        return value;
    return get(core, ISONOISE_REG_ID) == ISONOISE_ID_VALUE ? get(core, offset) : ISONOISE_NO_ANSWER;
}

/* Read the CRC of what is in use, and a register that changes with it, as they were at one time.
 * Something pending may take over between the two reads, but only once. */
static isonoise_result ask_with_crc(const isonoise_core *core, uint32_t crc_offset, uint32_t *crc,
                                    uint32_t offset, uint32_t *value)
{
    int attempt;

    for (attempt = 0; attempt < 2; attempt++) {
        *crc = ask(core, crc_offset);
        *value = ask(core, offset);
        if (*crc == ISONOISE_NO_ANSWER || *value == ISONOISE_NO_ANSWER)
            break;
        if (ask(core, crc_offset) == *crc)
            return ISONOISE_OK;
    }
    return ISONOISE_E_NO_ANSWER;
}

/* A write gives no sign of failure, so read it back. */
static isonoise_result put_checked(const isonoise_core *core, uint32_t offset, uint32_t value)
{
    uint32_t found;

    put(core, offset, value);
    found = ask(core, offset);
    if (found == value)
        return ISONOISE_OK;
    return found == ISONOISE_NO_ANSWER ? ISONOISE_E_NO_ANSWER : ISONOISE_E_READBACK;
}

static isonoise_result check_idle(const isonoise_core *core)
{
    uint32_t status = ask(core, ISONOISE_REG_STATUS);

    if (status == ISONOISE_NO_ANSWER)
        return ISONOISE_E_NO_ANSWER;
    return status & ISONOISE_STATUS_BUSY_MASK ? ISONOISE_E_BUSY : ISONOISE_OK;
}

/* A core answers the address of a register that it lacks with a bus error. So ask first whether
 * `bit` of PADDING reads back. */
static isonoise_result probe(const isonoise_core *core, uint32_t bit)
{
    uint32_t padding = ask(core, ISONOISE_REG_PADDING);
    isonoise_result result;

    if (padding == ISONOISE_NO_ANSWER)
        return ISONOISE_E_NO_ANSWER;
    if (padding & bit)
        return ISONOISE_OK;
    result = put_checked(core, ISONOISE_REG_PADDING, padding | bit);
    return result == ISONOISE_E_READBACK ? ISONOISE_E_VERSION : result;
}

/* Poll the register at `offset` until the bits of `mask` are clear or the time is up, and give its
 * last value. No answer has every bit set, so a clock that comes back in time costs nothing but
 * that time. A `command` is written to `to` before each look, in case it was lost. */
static uint32_t poll_register(const isonoise_core *core, uint32_t offset, uint32_t mask,
                              uint32_t to, uint32_t command, uint32_t timeout_us)
{
    uint32_t before = core->bus.microseconds(core->bus.context);
    bool late = false;

    for (;;) {
        uint32_t status, now, passed;

        if (command)
            put(core, to, command);
        status = ask(core, offset);
        /* One more look after the time is up, in case this task was not running in the meantime. */
        if (!(status & mask) || late)
            return status;
        now = core->bus.microseconds(core->bus.context);
        /* Wherever the timer has wrapped around, at least `now` has passed since. */
        passed = now >= before ? now - before : now;
        before = now;
        late = passed >= timeout_us;
        timeout_us -= passed;
    }
}

static uint32_t poll_status(const isonoise_core *core, uint32_t command, uint32_t mask,
                            uint32_t timeout_us)
{
    return poll_register(core, ISONOISE_REG_STATUS, mask, ISONOISE_REG_COMMAND, command,
                         timeout_us);
}

static uint32_t withdraw(const isonoise_core *core)
{
    return poll_status(core, ISONOISE_COMMAND_CANCEL_MASK, ISONOISE_STATUS_BUSY_MASK,
                       core->check_timeout_us);
}

/* Whether the committed table is in use, given the last `status`. BUSY alone does not tell: in the
 * square-root core it outlasts the swap for as long as the sink stalls. */
static isonoise_result outcome(const isonoise_core *core, uint32_t status)
{
    uint32_t active, committed;

    if (status == ISONOISE_NO_ANSWER)
        return ISONOISE_E_UNKNOWN;
    if (status & UNDECIDED)
        return ISONOISE_E_TIMEOUT;
    active = ask(core, ISONOISE_REG_ACTIVE_CRC);
    committed = ask(core, ISONOISE_REG_EXPECTED_CRC);
    if (active == ISONOISE_NO_ANSWER || committed == ISONOISE_NO_ANSWER)
        return ISONOISE_E_UNKNOWN;
    if (active == committed)
        return ISONOISE_OK;
    return status & ISONOISE_STATUS_BUSY_MASK ? ISONOISE_E_TIMEOUT : ISONOISE_E_LOST;
}

/* Give COMMIT or CHECK, and wait for the verdict. */
static isonoise_result check(const isonoise_core *core, uint32_t command)
{
    const bool commits = command == ISONOISE_COMMAND_COMMIT_MASK;
    isonoise_result result = check_idle(core);
    uint32_t status;

    if (result != ISONOISE_OK)
        return result;
    put(core, ISONOISE_REG_COMMAND, command);
    status = poll_status(core, 0, ISONOISE_STATUS_CHECKING_MASK, core->check_timeout_us);
    if (status == ISONOISE_NO_ANSWER)
        return commits ? ISONOISE_E_UNKNOWN : ISONOISE_E_NO_ANSWER;
    if (status & ISONOISE_STATUS_CHECKING_MASK)
        return ISONOISE_E_TIMEOUT;
    if (status & ISONOISE_STATUS_CRC_ERROR_MASK)
        return ISONOISE_E_CRC;
    if (status & ISONOISE_STATUS_ORDER_ERROR_MASK)
        return status & ISONOISE_STATUS_FIT_ERROR_MASK ? ISONOISE_E_FIT : ISONOISE_E_ORDER;
    /* An idle core has either taken the table already, or lost the commit. */
    return commits && !(status & ISONOISE_STATUS_BUSY_MASK) ? outcome(core, status) : ISONOISE_OK;
}

static isonoise_result may_stage(const isonoise_core *core, const isonoise_table *table)
{
    if (!core || !table || !table->words)
        return ISONOISE_E_ARGUMENT;
    if (table->count != core->table_words || table->shape.kind != core->shape.kind ||
        table->shape.bits != core->shape.bits || table->shape.out_bits != core->shape.out_bits ||
        table->shape.frac_bits != core->shape.frac_bits)
        return ISONOISE_E_SHAPE;
    return check_idle(core);
}

static uint32_t read_mapped(void *base, uint32_t offset)
{
    return *(volatile uint32_t *)((uintptr_t)base + offset);
}

static void write_mapped(void *base, uint32_t offset, uint32_t value)
{
    *(volatile uint32_t *)((uintptr_t)base + offset) = value;
}

isonoise_result isonoise_open(isonoise_core *core, const isonoise_bus *bus)
{
    uint32_t version, config;

    if (!core || !bus || !bus->read || !bus->write || !bus->microseconds)
        return ISONOISE_E_ARGUMENT;
    /* Field by field, because compilers turn the copy of a struct into a call of memcpy. */
    core->bus.read = bus->read;
    core->bus.write = bus->write;
    core->bus.microseconds = bus->microseconds;
    core->bus.context = bus->context;
    if (get(core, ISONOISE_REG_ID) != ISONOISE_ID_VALUE)
        return ISONOISE_E_NO_CORE;
    version = ask(core, ISONOISE_REG_VERSION);
    if (version != ISONOISE_VERSION_VALUE)
        return version == ISONOISE_NO_ANSWER ? ISONOISE_E_NO_ANSWER : ISONOISE_E_VERSION;
    config = ask(core, ISONOISE_REG_CONFIG);
    core->shape.kind = (uint8_t)FIELD(config, CONFIG_CORE);
    core->shape.bits = (uint8_t)FIELD(config, CONFIG_BITS);
    core->shape.out_bits = (uint8_t)FIELD(config, CONFIG_OUT_BITS);
    core->shape.frac_bits = (uint8_t)FIELD(config, CONFIG_FRAC_BITS);
    core->lanes = (uint8_t)FIELD(config, CONFIG_LANES);
    core->table_words = ask(core, ISONOISE_REG_TABLE_WORDS);
    if (config == ISONOISE_NO_ANSWER || core->table_words == ISONOISE_NO_ANSWER)
        return ISONOISE_E_NO_ANSWER;
    core->check_timeout_us = CHECK_US_AT_LEAST + CHECK_US_PER_WORD * core->table_words;
    return core->lanes ? ISONOISE_OK : ISONOISE_E_NO_CORE;
}

isonoise_result isonoise_open_mapped(isonoise_core *core, uintptr_t base,
                                     uint32_t (*microseconds)(void *context))
{
    isonoise_bus bus;

    bus.read = read_mapped;
    bus.write = write_mapped;
    bus.microseconds = microseconds;
    bus.context = (void *)base;
    return base & 3u ? ISONOISE_E_ARGUMENT : isonoise_open(core, &bus);
}

isonoise_result isonoise_swap(const isonoise_core *core, const isonoise_table *table,
                              uint32_t timeout_us)
{
    isonoise_result result = may_stage(core, table);
    uint32_t status;

    if (result == ISONOISE_E_BUSY)
        result = isonoise_cancel(core);
    if (result == ISONOISE_OK)
        result = isonoise_load(core, table);
    if (result == ISONOISE_OK)
        result = isonoise_verify(core, table);
    if (result == ISONOISE_E_TIMEOUT)
        withdraw(core);
    if (result != ISONOISE_OK)
        return result;

    result = isonoise_commit(core);
    if (result == ISONOISE_OK)
        result = isonoise_wait(core, timeout_us);
    if (result != ISONOISE_E_TIMEOUT && result != ISONOISE_E_UNKNOWN)
        return result;

    /* The frame may begin between the last look and the cancel, so ask which table won. */
    status = withdraw(core);
    if (status & UNDECIDED)
        return ISONOISE_E_UNKNOWN;
    result = outcome(core, status);
    return result == ISONOISE_E_LOST ? ISONOISE_E_TIMEOUT : result;
}

isonoise_result isonoise_load(const isonoise_core *core, const isonoise_table *table)
{
    isonoise_result result = may_stage(core, table);
    uint32_t n;

    if (result != ISONOISE_OK)
        return result;
    for (n = 0; n < table->count; n++)
        put(core, ISONOISE_REG_TABLE + 4u * n, table->words[n]);
    /* Once the CRC is known to be there, the core's check notices any word that is not. */
    return put_checked(core, ISONOISE_REG_EXPECTED_CRC, table->crc);
}

isonoise_result isonoise_verify(const isonoise_core *core, const isonoise_table *table)
{
    isonoise_result result = may_stage(core, table);
    uint32_t n;

    if (result != ISONOISE_OK)
        return result;
    for (n = 0; n < table->count; n++) {
        uint32_t word = ask(core, ISONOISE_REG_TABLE + 4u * n);

        if (word != table->words[n])
            return word == ISONOISE_NO_ANSWER ? ISONOISE_E_NO_ANSWER : ISONOISE_E_READBACK;
    }
    return check(core, ISONOISE_COMMAND_CHECK_MASK);
}

isonoise_result isonoise_commit(const isonoise_core *core)
{
    return core ? check(core, ISONOISE_COMMAND_COMMIT_MASK) : ISONOISE_E_ARGUMENT;
}

isonoise_result isonoise_wait(const isonoise_core *core, uint32_t timeout_us)
{
    if (!core)
        return ISONOISE_E_ARGUMENT;
    return outcome(core, poll_status(core, 0, ISONOISE_STATUS_BUSY_MASK, timeout_us));
}

isonoise_result isonoise_cancel(const isonoise_core *core)
{
    uint32_t status;

    if (!core)
        return ISONOISE_E_ARGUMENT;
    status = withdraw(core);
    if (status == ISONOISE_NO_ANSWER)
        return ISONOISE_E_NO_ANSWER;
    return status & ISONOISE_STATUS_BUSY_MASK ? ISONOISE_E_TIMEOUT : ISONOISE_OK;
}

isonoise_result isonoise_read_status(const isonoise_core *core, isonoise_status *status)
{
    uint32_t word;
    int attempt;

    if (!core || !status)
        return ISONOISE_E_ARGUMENT;
    word = ask(core, ISONOISE_REG_STATUS);
    status->busy = FIELD(word, STATUS_BUSY) != 0;
    status->pending = FIELD(word, STATUS_PENDING) != 0;
    status->crc_error = FIELD(word, STATUS_CRC_ERROR) != 0;
    status->order_error = FIELD(word, STATUS_ORDER_ERROR) != 0;
    status->active_crc = ask(core, ISONOISE_REG_ACTIVE_CRC);
    if (word == ISONOISE_NO_ANSWER || status->active_crc == ISONOISE_NO_ANSWER)
        return ISONOISE_E_NO_ANSWER;
    for (attempt = 0; attempt < COUNT_ATTEMPTS; attempt++) {
        /* Counts are often 0, and `ask` would then need longer frames. */
        status->frames = ask(core, ISONOISE_REG_FRAMES);
        status->clipped_low = get(core, ISONOISE_REG_CLIPPED_LOW);
        status->clipped_high = get(core, ISONOISE_REG_CLIPPED_HIGH);
        if (status->frames == ISONOISE_NO_ANSWER || status->clipped_low == ISONOISE_NO_ANSWER ||
            status->clipped_high == ISONOISE_NO_ANSWER)
            return ISONOISE_E_NO_ANSWER;
        if (ask(core, ISONOISE_REG_FRAMES) == status->frames)
            return ISONOISE_OK;
    }
    return ISONOISE_E_TIMEOUT;
}

isonoise_result isonoise_read_active(const isonoise_core *core, isonoise_active *active)
{
    isonoise_result result;

    if (!core || !active)
        return ISONOISE_E_ARGUMENT;
    result = probe(core, ISONOISE_PADDING_PROBE_MASK);
    if (result != ISONOISE_OK)
        return result;
    return ask_with_crc(core, ISONOISE_REG_ACTIVE_CRC, &active->crc, ISONOISE_REG_FIRST_FRAME,
                        &active->first_frame);
}

isonoise_result isonoise_set_line_width(const isonoise_core *core, uint32_t pixels)
{
    if (!core || !core->lanes || !pixels)
        return ISONOISE_E_ARGUMENT;
    return put_checked(core, ISONOISE_REG_PADDING, core->lanes - 1u - (pixels - 1u) % core->lanes);
}

/* Wait for pending offsets to be taken, or withdraw them, and say whether `crc` is in use then. */
static isonoise_result offsets_outcome(const isonoise_core *core, uint32_t crc, bool withdraws,
                                       uint32_t timeout_us)
{
    uint32_t active, status;

    status = poll_register(core, ISONOISE_REG_OFFSET_STATUS, ISONOISE_OFFSET_STATUS_PENDING_MASK,
                           ISONOISE_REG_OFFSET_BEGIN, withdraws, timeout_us);
    if (status == ISONOISE_NO_ANSWER)
        return ISONOISE_E_UNKNOWN;
    if (status & ISONOISE_OFFSET_STATUS_PENDING_MASK)
        return withdraws ? ISONOISE_E_UNKNOWN : ISONOISE_E_TIMEOUT;
    active = ask(core, ISONOISE_REG_OFFSET_CRC);
    if (active == ISONOISE_NO_ANSWER)
        return ISONOISE_E_UNKNOWN;
    if (active == crc)
        return ISONOISE_OK;
    if (withdraws)
        return ISONOISE_E_TIMEOUT;
    return status & ISONOISE_OFFSET_STATUS_REFUSED_MASK ? ISONOISE_E_CRC : ISONOISE_E_LOST;
}

isonoise_result isonoise_swap_offsets(const isonoise_core *core, const isonoise_offsets *offsets,
                                      uint32_t timeout_us)
{
    isonoise_result result = isonoise_load_offsets(core, offsets);

    if (result == ISONOISE_OK || result == ISONOISE_E_UNKNOWN)
        result = offsets_outcome(core, offsets->crc, false, timeout_us);
    if (result != ISONOISE_E_TIMEOUT && result != ISONOISE_E_UNKNOWN)
        return result;
    /* The frame may begin between the last look and the withdrawal, so ask which offsets won. */
    return offsets_outcome(core, offsets->crc, true, core->check_timeout_us);
}

isonoise_result isonoise_load_offsets(const isonoise_core *core, const isonoise_offsets *offsets)
{
    isonoise_offset_status status;
    isonoise_result result;
    uint32_t n;

    if (!offsets || !offsets->values)
        return ISONOISE_E_ARGUMENT;
    result = isonoise_read_offset_status(core, &status);
    if (result != ISONOISE_OK)
        return result;
    if (offsets->columns != status.columns)
        return ISONOISE_E_SHAPE;
    for (n = 0; n < 2u * offsets->columns; n++)
        if (offsets->values[n] < status.lowest || offsets->values[n] > status.highest)
            return ISONOISE_E_SHAPE;
    /* New values under the CRC of those in use would else pass for them. */
    if (isonoise_crc((const uint16_t *)offsets->values, 2u * offsets->columns) != offsets->crc)
        return ISONOISE_E_CRC;

    /* This begins the load, and makes sure that no earlier offsets are pending any more. */
    if (offsets_outcome(core, offsets->crc, true, core->check_timeout_us) == ISONOISE_E_UNKNOWN)
        return ISONOISE_E_NO_ANSWER;
    /* The core counts the values and checks their CRC, so it notices any write that is lost. */
    for (n = 0; n < 2u * offsets->columns; n++)
        put(core, ISONOISE_REG_OFFSET_DATA, (uint16_t)offsets->values[n]);
    put(core, ISONOISE_REG_OFFSET_COMMIT, offsets->crc);
    result = offsets_outcome(core, offsets->crc, false, 0);
    return result == ISONOISE_E_TIMEOUT ? ISONOISE_OK : result;
}

isonoise_result isonoise_wait_offsets(const isonoise_core *core, const isonoise_offsets *offsets,
                                      uint32_t timeout_us)
{
    isonoise_result result;

    if (!core || !offsets)
        return ISONOISE_E_ARGUMENT;
    result = probe(core, ISONOISE_PADDING_PROBE_OFFSETS_MASK);
    if (result == ISONOISE_OK)
        return offsets_outcome(core, offsets->crc, false, timeout_us);
    return result == ISONOISE_E_NO_ANSWER ? ISONOISE_E_UNKNOWN : result;
}

isonoise_result isonoise_read_offset_status(const isonoise_core *core,
                                            isonoise_offset_status *status)
{
    isonoise_result result;
    uint32_t config, word;

    if (!core || !status)
        return ISONOISE_E_ARGUMENT;
    result = probe(core, ISONOISE_PADDING_PROBE_OFFSETS_MASK);
    if (result != ISONOISE_OK)
        return result;
    config = ask(core, ISONOISE_REG_OFFSET_CONFIG);
    if (config == ISONOISE_NO_ANSWER || config == 0)
        return ISONOISE_E_NO_ANSWER;
    status->columns = FIELD(config, OFFSET_CONFIG_COLUMNS);
    status->lowest = -(int32_t)((UINT32_C(1) << FIELD(config, OFFSET_CONFIG_BITS)) / 2u);
    status->highest = -1 - status->lowest;
    result = ask_with_crc(core, ISONOISE_REG_OFFSET_CRC, &status->active_crc,
                          ISONOISE_REG_OFFSET_STATUS, &word);
    status->pending = FIELD(word, OFFSET_STATUS_PENDING) != 0;
    status->first_frame = FIELD(word, OFFSET_STATUS_FIRST_FRAME);
    return result;
}

isonoise_result isonoise_read_overflows(const isonoise_core *core, isonoise_overflows *overflows)
{
    isonoise_result result;
    uint32_t word;

    if (!core || !overflows)
        return ISONOISE_E_ARGUMENT;
    result = probe(core, ISONOISE_PADDING_PROBE_VIDEO_MASK);
    if (result != ISONOISE_OK)
        return result;
    word = ask(core, ISONOISE_REG_OVERFLOWS);
    overflows->flag = FIELD(word, OVERFLOWS_FLAG) != 0;
    overflows->frames = FIELD(word, OVERFLOWS_COUNT);
    return word == ISONOISE_NO_ANSWER ? ISONOISE_E_NO_ANSWER : ISONOISE_OK;
}

isonoise_result isonoise_clear_overflow(const isonoise_core *core)
{
    isonoise_overflows before, after;
    isonoise_result result = isonoise_read_overflows(core, &before);

    if (result != ISONOISE_OK)
        return result;
    put(core, ISONOISE_REG_OVERFLOWS, ISONOISE_OVERFLOWS_FLAG_MASK);
    result = isonoise_read_overflows(core, &after);
    /* A flag that is still up is either a new overflow's, or the write was lost. */
    if (result == ISONOISE_OK && after.flag && after.frames == before.frames)
        return ISONOISE_E_READBACK;
    return result;
}

isonoise_result isonoise_set_frame_size(const isonoise_core *core, uint32_t rows, uint32_t columns)
{
    isonoise_result result;
    uint32_t most;

    if (!core || !rows || !columns)
        return ISONOISE_E_ARGUMENT;
    result = probe(core, ISONOISE_PADDING_PROBE_CODER_MASK);
    if (result != ISONOISE_OK)
        return result;
    /* No answer reads as the largest size there is, and is then noticed at the write. */
    most = ask(core, ISONOISE_REG_MAX_FRAME_SIZE);
    if (rows > FIELD(most, MAX_FRAME_SIZE_ROWS) || columns > FIELD(most, MAX_FRAME_SIZE_COLUMNS))
        return ISONOISE_E_SHAPE;
    result = put_checked(core, ISONOISE_REG_FRAME_SIZE,
                         rows << ISONOISE_FRAME_SIZE_ROWS_SHIFT | columns);
    if (result == ISONOISE_E_READBACK && columns % 2u)
        return ISONOISE_E_SHAPE;
    return result == ISONOISE_OK ? isonoise_set_line_width(core, columns) : result;
}

uint32_t isonoise_crc(const uint16_t *words, uint32_t count)
{
    uint32_t crc = UINT32_MAX, n;
    int bit;

    for (n = 0; n < count; n++) {
        crc ^= words[n];
        for (bit = 0; bit < 16; bit++)
            crc = (crc >> 1) ^ (crc & 1u ? UINT32_C(0xEDB88320) : 0u);
    }
    return ~crc;
}

const char *isonoise_result_text(isonoise_result result)
{
    switch (result) {
    case ISONOISE_OK: return "ok";
    case ISONOISE_E_ARGUMENT: return "bad argument";
    case ISONOISE_E_NO_CORE: return "no core answers at this address";
    case ISONOISE_E_VERSION: return "core and driver differ in version";
    case ISONOISE_E_SHAPE: return "table is for another core";
    case ISONOISE_E_BUSY: return "an earlier table is pending";
    case ISONOISE_E_READBACK: return "table reads back wrong";
    case ISONOISE_E_CRC: return "table fails its CRC";
    case ISONOISE_E_ORDER: return "table is not monotone";
    case ISONOISE_E_TIMEOUT: return "timed out";
    case ISONOISE_E_LOST: return "table was withdrawn before its frame";
    case ISONOISE_E_NO_ANSWER: return "core has no clock, or is in reset";
    case ISONOISE_E_UNKNOWN: return "core fell silent; either table may be in use";
    case ISONOISE_E_FIT: return "table is too steep for the direct lookup";
    }
    return "unknown result";
}
