// Requests to /api/v1, and the password that they carry.

/** @import { Problem } from "./types.js" */
import { Topic } from "./topic.js";

const STORED_PASSWORD = "ledgate.password";
/** Longer than the gateway gives a request, so that its own answer comes first. */
const TIMEOUT_MS = 65_000;

export class ApiError extends Error {
  /**
   * @param {number} status 0 if there was no answer.
   * @param {string} message
   * @param {Problem[]} problems
   */
  constructor(status, message, problems = []) {
    super(message);
    this.status = status;
    this.problems = problems;
  }
}

/**
 * Whether a change was refused because the configuration is no longer the one that was read.
 * @param {unknown} error
 */
export const isStale = (error) => error instanceof ApiError && [409, 412].includes(error.status);

/**
 * The mistakes that an error stands for; at least one.
 * @param {unknown} error
 * @returns {Problem[]}
 */
export function problemsOf(error) {
  if (error instanceof ApiError && error.problems.length) return error.problems;
  return [{ message: error instanceof Error ? error.message : String(error) }];
}

export const access = { needed: false, allowed: false, changed: new Topic() };

/** The header's value. A header is bytes, which the gateway compares with its password's UTF-8. */
export function authorization(password = sessionStorage.getItem(STORED_PASSWORD)) {
  if (!password) return undefined;
  return `Bearer ${String.fromCharCode(...new TextEncoder().encode(password))}`;
}

/**
 * @typedef {object} Options
 * @property {unknown} [json]
 * @property {BodyInit} [body]
 * @property {string} [revision] The one that a change is based on.
 * @property {string | null} [password]
 */

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 */
export async function request(method, path, options = {}) {
  const { json, revision, password = sessionStorage.getItem(STORED_PASSWORD) } = options;
  const headers = new Headers();
  if (json !== undefined) headers.set("Content-Type", "application/json");
  if (revision) headers.set("If-Match", revision);
  const bearer = authorization(password);
  if (bearer) headers.set("Authorization", bearer);
  const body = json === undefined ? options.body : JSON.stringify(json);
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(`api/v1/${path}`, { method, headers, body, signal }).catch(() => {
    throw new ApiError(0, "the gateway does not answer: check the network, and try again");
  });
  if (response.ok) return response;
  // An answer to the old password may come after the new one has been stored.
  if (response.status === 401 && password === sessionStorage.getItem(STORED_PASSWORD)) logOut();
  const refusal = await response.json().catch(() => ({}));
  const message =
    refusal.words ?? refusal.error ?? `the gateway answered with status ${response.status}`;
  throw new ApiError(response.status, message, refusal.problems);
}

/** @param {string} path */
export const get = async (path) => (await request("GET", path)).json();

/** @param {Response} response */
export const revisionOf = (response) => response.headers.get("ETag") ?? "";

/**
 * @param {boolean} needed
 * @param {boolean} allowed
 */
function setAccess(needed, allowed) {
  if (needed === access.needed && allowed === access.allowed) return;
  Object.assign(access, { needed, allowed });
  access.changed.emit();
}

/** Asks whether a password is needed, and whether the stored one is still right. */
export async function checkAccess() {
  try {
    const answer = await get("access");
    setAccess(answer.password_needed, answer.allowed);
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 401)) throw error;
  }
}

/** @param {string} password */
export async function logIn(password) {
  await request("GET", "access", { password });
  sessionStorage.setItem(STORED_PASSWORD, password);
  setAccess(true, true);
}

export function logOut() {
  sessionStorage.removeItem(STORED_PASSWORD);
  setAccess(true, false);
}
