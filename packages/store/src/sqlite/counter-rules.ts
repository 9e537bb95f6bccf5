// The arithmetic of counters. ../redis/counters.ts holds the same in Lua, and one test suite runs on both.
import { LEASE_FLOOR, LEASE_SHARE, type Draw, type Drawn, type Hit, type HitResult } from "../store.ts";

export interface DrawState {
  epoch: number;
  at: number;
  used: number;
  leases: Record<string, [units: number, endsAt: number]>;
}

export interface HitState {
  blockedUntil: number;
  allowance: number;
  nextChangeAt: number;
}

function leasedUnits({ leases }: DrawState): number {
  return Object.values(leases).reduce((sum, [units]) => sum + units, 0);
}

/** Returns the state to keep, or none if the counter has not begun. */
export function applyDraw(
  stored: DrawState | undefined,
  draw: Draw,
  now: number,
): { state?: DrawState; drawn: Drawn } {
  const { kind, limit, periodMs, need, lease } = draw;
  const isBucket = kind === "bucket";
  const hasEnded = stored !== undefined && !isBucket && periodMs > 0 && now >= stored.epoch + periodMs;
  if ((!stored || hasEnded) && need === 0) {
    return { drawn: { granted: 0, used: 0, resetInMs: -1, leasedByOthers: 0, epoch: 0 } };
  }
  const state = stored && !hasEnded ? stored : { epoch: now, at: now, used: 0, leases: {} };
  if (isBucket) {
    // Leased units do not refill, so that bucket and leases together never hold more than the limit.
    const refill = (Math.max(0, now - state.at) * limit) / periodMs;
    state.used = Math.max(leasedUnits(state), state.used - refill);
  }
  state.at = now;
  if (lease && lease.epoch === state.epoch && (!isBucket || state.leases[lease.holder])) {
    state.used = Math.max(0, state.used - lease.giveBack);
  }
  for (const [holder, [, endsAt]] of Object.entries(state.leases)) {
    if (endsAt <= now || holder === lease?.holder) delete state.leases[holder];
  }
  const leasedByOthers = leasedUnits(state);
  const available = Math.max(0, Math.floor(Math.max(1, limit) - state.used + 1e-9));
  const needed = Math.min(need, available);
  const spare = available - needed;
  const extra = lease && spare >= LEASE_FLOOR ? Math.min(lease.extra, Math.floor(spare / LEASE_SHARE)) : 0;
  if (lease && extra > 0) state.leases[lease.holder] = [extra, now + lease.ttlMs];
  state.used += needed + extra;
  const windowEndsIn = periodMs > 0 ? state.epoch + periodMs - now : -1;
  const resetInMs = Math.ceil(isBucket ? (state.used * periodMs) / limit : windowEndsIn);
  return {
    state,
    drawn: { granted: needed + extra, used: state.used, resetInMs, leasedByOthers, epoch: state.epoch },
  };
}

/** Moves a smoothed allowance one step, at most once in each delay, and says which way. */
export function smoothAllowance(
  state: HitState,
  { limit, smoothing }: Hit,
  recent: number,
  now: number,
): HitResult["smoothed"] {
  if (!smoothing) {
    state.allowance = limit;
    return undefined;
  }
  const { threshold, trigger, step, delayMs } = smoothing;
  const before = state.allowance;
  if (before === 0) state.allowance = threshold;
  else if (now >= state.nextChangeAt) {
    if (recent >= before - trigger * step) state.allowance = before + step;
    else if (recent <= before - step - trigger * step) state.allowance = Math.max(threshold, before - step);
  }
  state.allowance = Math.min(state.allowance, limit);
  if (state.allowance === before) return undefined;
  state.nextChangeAt = now + delayMs;
  if (before === 0) return undefined;
  return state.allowance > before ? "up" : "down";
}
