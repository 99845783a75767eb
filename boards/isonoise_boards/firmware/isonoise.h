/* Driver for the reloadable isonoise cores. C99; no heap, no libc, no floating point.
 *
 *     isonoise_core core;
 *     isonoise_result result = isonoise_open_mapped(&core, CORE_BASE, microseconds);
 *     if (result == ISONOISE_OK)
 *         result = isonoise_swap(&core, &table, 100000);
 *
 * The driver keeps no state outside `isonoise_core`. Use each core from one thread at a time.
 *
 * SPDX-License-Identifier: BSD-2-Clause
 */
#ifndef ISONOISE_H
#define ISONOISE_H

#include <stdbool.h>
#include <stdint.h>

#include "isonoise_regs.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    ISONOISE_OK = 0,
    ISONOISE_E_ARGUMENT = -1, /* a null pointer, or a parameter out of range */
    ISONOISE_E_NO_CORE = -2,  /* ID is wrong: a wrong address, or a core without its clock */
    ISONOISE_E_VERSION = -3,  /* the core has another register map than this driver */
    ISONOISE_E_SHAPE = -4,    /* the table is for another kind of core, or other bit depths */
    ISONOISE_E_BUSY = -5,     /* an earlier table still waits for its frame: wait, or cancel */
    ISONOISE_E_READBACK = -6, /* the core holds other words than the table's */
    ISONOISE_E_CRC = -7,      /* the core refused the table: its words do not have its CRC */
    ISONOISE_E_ORDER = -8,    /* the core refused the table: it is not monotone */
    ISONOISE_E_TIMEOUT = -9,  /* no frame began in time, or the core does not finish */
    ISONOISE_E_LOST = -10,    /* a reset or a cancel withdrew the table before its frame */

    /* The core does not answer: its clock has stopped, or its reset is held. */
    ISONOISE_E_NO_ANSWER = -11, /* this call has committed nothing */
    ISONOISE_E_UNKNOWN = -12,   /* a commit may take effect, or have done so: ask `isonoise_wait` */

    ISONOISE_E_FIT = -13 /* the core refused the table: it is too steep for a direct lookup */
} isonoise_result;

/* How to reach the registers. `offset` is in bytes. After a bus error `read` and `write` must still
 * return, and `read` should give ISONOISE_NO_ANSWER, which is what the core puts on the bus.
 *
 * `microseconds` counts up, and may wrap around to 0 from any value, as a 16-bit timer does. It is
 * called between polls, so it may also yield to other tasks. */
typedef struct {
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t value);
    uint32_t (*microseconds)(void *context);
    void *context;
} isonoise_bus;

/* What a core was generated for, and so what a table must be made for. */
typedef struct {
    uint8_t kind; /* ISONOISE_CORE_LUT or ISONOISE_CORE_SQRT */
    uint8_t bits;
    uint8_t out_bits;
    uint8_t frac_bits;
} isonoise_shape;

typedef struct {
    isonoise_bus bus;
    isonoise_shape shape;
    uint8_t lanes;
    uint32_t table_words;
    uint32_t check_timeout_us; /* `isonoise_open` sets enough for a core clock of 1 MHz */
} isonoise_core;

/* `isonoise driver --lut` writes these as constants; `isonoise_equalize` computes one. */
typedef struct {
    isonoise_shape shape;
    uint32_t count;
    const uint16_t *words;
    uint32_t crc; /* `isonoise_crc` of the words */
} isonoise_table;

typedef struct {
    bool busy;             /* a table is being checked, waits, or is being swapped in */
    bool pending;          /* a committed table waits for a start of frame */
    bool crc_error;        /* the last check found a wrong CRC */
    bool order_error;      /* the last check found a table that is not monotone, or too steep */
    uint32_t active_crc;   /* of the table in use */
    uint32_t frames;       /* begun since reset; wraps around */
    uint32_t clipped_low;  /* pixels of the last whole frame under the table's range */
    uint32_t clipped_high; /* and over it; both counts are of the same frame */
} isonoise_status;

/* Which table is in use, and since when. */
typedef struct {
    uint32_t crc;         /* as in `isonoise_table` */
    uint32_t first_frame; /* the first that used it; numbered from 0 at reset, modulo 65,536 */
} isonoise_active;

/* Dark offsets. `isonoise driver --offsets` writes these as constants. */
typedef struct {
    uint32_t columns;
    const int16_t *values; /* those of the even rows from the left, then those of the odd rows */
    uint32_t crc;          /* `isonoise_crc` of all values, as words */
} isonoise_offsets;

typedef struct {
    uint32_t columns;     /* that offsets for this core must have */
    int32_t lowest;       /* offset that it can hold */
    int32_t highest;
    bool pending;         /* loaded offsets wait for a start of frame */
    uint32_t active_crc;  /* of the offsets in use */
    uint32_t first_frame; /* that used them; numbered as in `isonoise_active` */
} isonoise_offset_status;

typedef struct {
    bool flag;       /* the output `overflow` */
    uint32_t frames; /* cut or dropped since reset, modulo 65,536 */
} isonoise_overflows;

/* Find the core and read its parameters. Writes nothing, so the stream is not disturbed. */
isonoise_result isonoise_open(isonoise_core *core, const isonoise_bus *bus);

/* The same for registers that lie in memory, uncached, from `base` on. */
isonoise_result isonoise_open_mapped(isonoise_core *core, uintptr_t base,
                                     uint32_t (*microseconds)(void *context));

/* Cancel, load, verify, commit, and wait up to `timeout_us` for the frame that takes the table.
 * After ISONOISE_OK the new table is in use, and after any error but ISONOISE_E_UNKNOWN the old one
 * stays. After that one, call `isonoise_wait` or swap again once the core has its clock back:
 * the doubt outlasts any ISONOISE_E_NO_ANSWER in between. */
isonoise_result isonoise_swap(const isonoise_core *core, const isonoise_table *table,
                              uint32_t timeout_us);

/* The steps of a swap, for firmware that cannot wait for a frame or has no stream yet. */

/* Write the table and its CRC to the idle bank. */
isonoise_result isonoise_load(const isonoise_core *core, const isonoise_table *table);

/* Read the idle bank back, and have the core check its CRC, order and fit. */
isonoise_result isonoise_verify(const isonoise_core *core, const isonoise_table *table);

/* Have the core check the idle bank and use it from the next start of frame. Does not wait. */
isonoise_result isonoise_commit(const isonoise_core *core);

/* Wait until the committed table is in use. After ISONOISE_E_TIMEOUT it is still pending. */
isonoise_result isonoise_wait(const isonoise_core *core, uint32_t timeout_us);

/* Withdraw a committed table, unless its frame has begun. */
isonoise_result isonoise_cancel(const isonoise_core *core);

/* Gives ISONOISE_E_TIMEOUT if frames are too short for both counts to be read within one. */
isonoise_result isonoise_read_status(const isonoise_core *core, isonoise_status *status);

/* Gives ISONOISE_E_VERSION for a core that was generated without the FIRST_FRAME register. */
isonoise_result isonoise_read_active(const isonoise_core *core, isonoise_active *active);

/* Keep the unused lanes at the end of each line of `pixels` pixels out of the clip counts. */
isonoise_result isonoise_set_line_width(const isonoise_core *core, uint32_t pixels);

/* For a core generated with --offsets. Any other gives ISONOISE_E_VERSION. */

/* Load, and wait up to `timeout_us` for the frame that takes the offsets. The results mean what
 * those of `isonoise_swap` do; after ISONOISE_E_UNKNOWN, ask `isonoise_wait_offsets`. */
isonoise_result isonoise_swap_offsets(const isonoise_core *core, const isonoise_offsets *offsets,
                                      uint32_t timeout_us);

/* Have the core use the offsets from the next start of frame, in place of any that still wait.
 * Gives ISONOISE_E_SHAPE, and loads nothing, for other columns or a value that does not fit. */
isonoise_result isonoise_load_offsets(const isonoise_core *core, const isonoise_offsets *offsets);

/* Wait until the loaded offsets are in use. After ISONOISE_E_TIMEOUT they are still pending. */
isonoise_result isonoise_wait_offsets(const isonoise_core *core, const isonoise_offsets *offsets,
                                      uint32_t timeout_us);

isonoise_result isonoise_read_offset_status(const isonoise_core *core,
                                            isonoise_offset_status *status);

/* For a core generated with --input video. Any other gives ISONOISE_E_VERSION. */

isonoise_result isonoise_read_overflows(const isonoise_core *core, isonoise_overflows *overflows);

/* Lower the output `overflow`. Only a reset clears the count. */
isonoise_result isonoise_clear_overflow(const isonoise_core *core);

/* For a core generated with --coder. Any other gives ISONOISE_E_VERSION. */

/* Set the size of the frames that begin from now on, and the line width. Gives ISONOISE_E_SHAPE,
 * and changes nothing, for more than the core was made for, or odd columns with --bayer. */
isonoise_result isonoise_set_frame_size(const isonoise_core *core, uint32_t rows, uint32_t columns);

/* The CRC-32 of zlib and Ethernet over the words, each low byte first. */
uint32_t isonoise_crc(const uint16_t *words, uint32_t count);

/* A few words for a log. */
const char *isonoise_result_text(isonoise_result result);

#ifdef __cplusplus
}
#endif

#endif
