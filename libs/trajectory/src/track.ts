import { Knots } from './knots.ts';
import { lastAtOrBefore } from './search.ts';
import {
  constant,
  evaluate,
  spline,
  type Coefficients,
  type Interpolation,
  type Knot,
  type Motion,
} from './segment.ts';

/** What is added to every knot of a table. */
export interface Shift {
  readonly time: number;
  readonly position: number;
}

/** A run of knots, from the index `first` up to but not including `end`. Tracks share the tables. */
interface Piece {
  readonly knots: Knots;
  readonly first: number;
  readonly end: number;
  readonly shift: Shift;
  readonly interpolate: Interpolation;
}

interface Segment {
  /** The index of the segment's first knot. */
  readonly index: number;
  readonly start: number;
  readonly end: number;
  readonly coefficients: Coefficients;
}

const NO_SHIFT: Shift = { time: 0, position: 0 };

/**
 * One joint's motion over all time: segments end to end, the last of which stands still for ever. Neither
 * sampling nor splicing takes longer for a long one.
 */
export class Track {
  readonly #pieces: readonly Piece[];
  readonly #starts: readonly number[];
  /** The segment sampled last. A control loop wants it again, or one soon after it. */
  #recent: Segment | undefined;

  private constructor(pieces: readonly Piece[]) {
    this.#pieces = pieces;
    this.#starts = pieces.map(({ knots, first, shift }) => shift.time + knots.at(first).time);
  }

  /** Passes through knots whose times rise strictly, and stays at the last. */
  static through(knots: readonly [Knot, ...Knot[]], interpolate: Interpolation = spline): Track {
    return Track.along(Knots.of(knots), 0, NO_SHIFT, interpolate);
  }

  /** The same for a table's knots, from the index `first` on. */
  static along(knots: Knots, first: number, shift: Shift, interpolate: Interpolation = spline): Track {
    return new Track([{ knots, first, end: knots.length, shift, interpolate }]);
  }

  static holding(position: number, time: number): Track {
    return Track.through([{ time, position }]);
  }

  /** Brakes evenly to rest in `duration` seconds; with none, it holds where it is. */
  static stopping({ position, velocity }: Motion, time: number, duration: number): Track {
    if (time + duration <= time) return Track.holding(position, time);
    return Track.through([
      { time, position, velocity },
      { time: time + duration, position: position + (velocity * duration) / 2, velocity: 0 },
    ]);
  }

  get segments(): number {
    return this.#pieces.reduce((count, { first, end }) => count + end - first, 0);
  }

  /** Before its first segment, a track gives the state it starts in. */
  at(time: number): Motion {
    const recent = this.#recent;
    const segment = recent && time >= recent.start && time < recent.end ? recent : this.#segmentAt(time);
    this.#recent = segment;
    return evaluate(segment.coefficients, Math.max(0, time - segment.start));
  }

  /** This track from `now` until `next` begins, and then `next`. What is past is dropped. */
  spliced(next: Track, now: number): Track {
    const join = next.#starts[0] ?? now;
    if (join <= now) return next;
    const kept = this.#pieces
      .slice(this.#pieceAt(now), this.#pieceAt(join) + 1)
      .map((piece) => ({ ...piece, first: knotAt(piece, now), end: knotBefore(piece, join) + 1 }))
      .filter(({ first, end }) => end > first);
    return new Track([...kept, ...next.#pieces]);
  }

  #pieceAt(time: number): number {
    return Math.max(0, lastAtOrBefore(this.#starts, time));
  }

  #segmentAt(time: number): Segment {
    const pieceIndex = this.#pieceAt(time);
    const piece = this.#pieces[pieceIndex];
    if (!piece) throw new Error('a track has at least one piece');
    const { knots, shift, interpolate } = piece;
    const index = knotAt(piece, time, this.#recent?.index);
    const from = shifted(knots.at(index), shift);
    const to = index + 1 < knots.length ? shifted(knots.at(index + 1), shift) : undefined;
    return {
      index,
      start: from.time,
      end: Math.min(to?.time ?? Infinity, this.#starts[pieceIndex + 1] ?? Infinity),
      coefficients: to ? interpolate(from, to) : constant(from.position),
    };
  }
}

export function shifted({ time, position, velocity, acceleration }: Knot, shift: Shift): Knot {
  return { time: shift.time + time, position: shift.position + position, velocity, acceleration };
}

/** The index of the knot that begins the piece's segment at this time. */
function knotAt({ knots, first, end, shift }: Piece, time: number, guess: number = first): number {
  return Math.min(end - 1, Math.max(first, lastAtOrBefore(knots.times, time, guess, shift.time)));
}

/** Like `knotAt`, but excludes a knot that is due exactly at `time`. */
function knotBefore(piece: Piece, time: number): number {
  const index = knotAt(piece, time);
  return piece.shift.time + piece.knots.at(index).time < time ? index : index - 1;
}
