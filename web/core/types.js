// The shapes of the API's answers, as far as the page uses them. /api/v1/openapi.json has them all.

/**
 * @typedef {boolean | number | string | (number | string)[]} Value
 * @typedef {{ [key: string]: Value | undefined }} Row The keys that one table gives.
 * @typedef {"universe" | "bus" | "chip" | "supply" | "patch" | "look" | "period" | "trigger"} List
 * @typedef {string} Protocol Its name in the catalog.
 * @typedef {"node" | "http" | "output" | "timetable"} Section A protocol's table is one too.
 * @typedef {Record<List, Row[]> & Record<Section, Row>} Setup
 * @typedef {{ problem: string, remedy: string }} Fault
 * @typedef {Record<string, unknown>} Edit
 * @typedef {{ label: string, method: string, path: string, body: Edit[] | null }} Fix
 * @typedef {{ code: string, subject: { fixtures: number[], chip: string | null, bus: string | null }, words: string, fix: Fix | null }} Message
 * @typedef {{ device: string, path: string, label: string | null, preselect: boolean }} Device
 * @typedef {"ok" | "note" | "dark" | "broken"} Outcome
 */

/**
 * @typedef {object} Problem
 * @property {string} message
 * @property {number | null} [line]
 * @property {string | null} [table]
 * @property {number | null} [row] From 1.
 * @property {string | null} [name] Of the bus, chip or universe.
 * @property {string | null} [key]
 * @property {string} [words]
 * @property {string | null} [place]
 * @property {string} [code]
 * @property {Message["subject"]} [subject]
 * @property {Fix | null} [fix]
 * @property {boolean} [side_effect]
 */

/**
 * @typedef {object} Changed
 * @property {string} revision
 * @property {boolean} saved
 * @property {string} [summary]
 * @property {{ number: number }[]} [placed]
 * @property {string[]} restart_needed
 * @property {Problem[]} warnings
 * @property {string[]} side_effects
 */

/**
 * @typedef {object} Key
 * @property {string} name
 * @property {{ type: string, min?: number, max?: number, options?: string[] }} kind
 * @property {string} title
 * @property {string} help
 * @property {string | null} [default]
 * @property {boolean} [required]
 */

/**
 * @typedef {{ name: string, title: string, addresses: Record<string, number[]>, i2c_addresses: number[], outputs: number | null, asks: string[], keys: Key[] }} Model
 * @typedef {object} Catalog
 * @property {Record<List | Section, Key[]>} tables
 * @property {{ name: string, title: string, device: string, keys: Key[] }[]} bus_kinds
 * @property {Model[]} models
 * @property {Record<string, string>} titles
 * @property {{ name: Protocol, title: string, lowest_number: number | null, multicast: boolean }[]} protocols
 */

/** @typedef {Fault & { kind: "open" | "shorted" | "overheated", output: number | null }} LedFault */

/**
 * @typedef {object} Chip
 * @property {string} name
 * @property {string} model
 * @property {number} outputs
 * @property {string} colours What its outputs are named after in turn, such as "rgb".
 * @property {boolean} strip
 * @property {string | null} supply
 * @property {number} budget_factor
 * @property {string[]} controls
 * @property {Fault | null} fault
 * @property {LedFault[] | null} led_faults Null for a model that cannot test its LEDs.
 */

/**
 * @typedef {object} Bus
 * @property {string} name
 * @property {string} kind
 * @property {string} device
 * @property {number | null} clock_hz
 * @property {Fault | null} fault
 * @property {number} deadline_ms
 * @property {number} worst_flush_ms
 * @property {number} last_flush_ms
 * @property {number} oldest_unsent_ms
 * @property {number} errors
 * @property {number} deadline_misses
 * @property {number} flashes
 * @property {number} budget_factor
 * @property {Chip[]} chips
 */

/**
 * @typedef {object} Source
 * @property {Protocol} protocol
 * @property {string} name
 * @property {string} address
 * @property {string | null} cid
 * @property {number} priority
 * @property {boolean} per_address_priority
 * @property {number} rate_hz
 * @property {number} silent_seconds
 * @property {boolean} winning
 * @property {"free_run" | "synced" | "frozen"} sync
 */

/**
 * @typedef {object} Universe
 * @property {number} id
 * @property {string | null} label
 * @property {string} merge
 * @property {string} on_loss
 * @property {"waiting" | "live" | "lost"} state
 * @property {boolean} fading
 * @property {boolean} played
 * @property {number} sequence_gaps
 * @property {Source[]} sources
 */

/**
 * @typedef {object} DroppedSender
 * @property {Protocol} protocol
 * @property {string} reason
 * @property {string} address
 * @property {string} name
 * @property {number | null} universe
 * @property {number} packets
 * @property {number} silent_seconds
 * @property {string} problem
 * @property {string} remedy
 * @property {boolean} loses_levels
 */

/**
 * @typedef {{ protocol: Protocol, universe: number, address: string, silent_seconds: number }} Unheard
 * @typedef {{ protocol: Protocol, listening: string[], packets: number, dropped: Record<string, number> }} Input
 * @typedef {{ pattern: string, fixtures: number[], bus: string | null, chip: string | null, channel: string | null, seconds_left: number }} Test
 */

/**
 * @typedef {object} ConfigStatus
 * @property {string} revision
 * @property {boolean} file_differs
 * @property {string | null} reload_error
 * @property {string[]} restart_needed
 * @property {Problem[]} warnings
 * @property {string[]} side_effects
 */

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {string} name
 * @property {number} uptime_seconds
 * @property {(Fault & Message & { place: string, bus: string, chip: string | null })[]} faults
 * @property {string[]} notices
 * @property {ConfigStatus} config
 * @property {boolean} locate
 * @property {import("../player/types.js").Player} player
 * @property {Test | null} test
 * @property {Input[]} inputs
 * @property {string[]} addresses
 * @property {string[]} page_urls
 * @property {string[]} multicast_interfaces
 * @property {Universe[]} universes
 * @property {DroppedSender[]} dropped_senders
 * @property {Unheard[]} unheard
 * @property {{ protocol: Protocol, name: string, address: string, universes: number[] }[]} announced
 * @property {Bus[]} buses
 * @property {{ name: string, budget_factor: number }[]} supplies
 */

/**
 * @typedef {{ revision: string, buses: string[], universes: (string | null)[] }} Levels
 * @typedef {{ stage: string, outcome: Outcome, text: string }} Step
 * @typedef {Message & { chip: string, channel: string, level: number, outcome: Outcome, verdict: string, steps: Step[] }} Trace
 */

export {};
