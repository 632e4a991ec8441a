// The page's names for the API's types, which are generated into tests/web/api.d.ts.

/**
 * @import * as Api from "../../tests/web/api.js"
 * @typedef {boolean | number | string | (number | string)[]} Value
 * @typedef {{ [key: string]: Value | undefined }} Row The keys that one table gives.
 * @typedef {keyof Api.Setup} Table
 * @typedef {{ [T in Table]: NonNullable<Api.Setup[T]> extends unknown[] ? T : never }[Table]} List
 * @typedef {Exclude<Table, List>} Section
 * @typedef {Record<List, Row[]> & Record<Section, Row>} Setup
 * @typedef {string} Protocol Its name in the catalog.
 * @typedef {Api.Fault} Fault
 * @typedef {{ [E in Api.Edit as keyof E]?: unknown }} Edit
 * @typedef {Api.Fix} Fix
 * @typedef {Api.Message} Message
 * @typedef {Api.HostDevice} Device
 * @typedef {Api.Outcome} Outcome
 * @typedef {Partial<Api.Problem> & { message: string }} Problem The page makes some too.
 * @typedef {Api.Changed & Partial<Api.Edited>} Changed
 * @typedef {{ type: string, min?: number, max?: number, options?: string[] }} Kind
 * @typedef {Pick<Api.KeyEntry, "name" | "title" | "help"> & { kind: Kind } & Partial<Omit<Api.Key, "kind">>} Key
 * @typedef {Api.ModelEntry} Model
 * @typedef {Omit<Api.Catalog, "tables"> & { tables: Record<Table, Key[]> }} Catalog
 * @typedef {Api.LedFault} LedFault
 * @typedef {Api.ChipStatus} Chip
 * @typedef {Api.BusStatus} Bus
 * @typedef {Api.SourceStatus} Source
 * @typedef {Api.UniverseStatus} Universe
 * @typedef {Api.DroppedSender} DroppedSender
 * @typedef {Api.UnheardUniverse} Unheard
 * @typedef {Api.InputStatus} Input
 * @typedef {Api.TestStatus} Test
 * @typedef {Api.ConfigStatus} ConfigStatus
 * @typedef {Api.Status} Status
 * @typedef {Api.LiveLevels} Levels
 * @typedef {Api.Step} Step
 * @typedef {Api.Trace} Trace
 * @typedef {Api.Fixture} Fixture
 * @typedef {Api.Extent} Extent
 * @typedef {Api.Feeds} Feeds
 * @typedef {Api.Fed} Fed
 * @typedef {Api.Version} Version
 * @typedef {Api.Event} Event
 * @typedef {Api.ExportSummary} ExportSummary
 */

export {};
