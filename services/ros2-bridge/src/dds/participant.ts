/** Where to look for other participants. */
export interface Discovery {
  readonly domain: number;
  /** Every socket is bound to 127.0.0.1. */
  readonly loopbackOnly: boolean;
  readonly multicast: boolean;
  /** IPv4 addresses. */
  readonly peers: readonly string[];
}

export interface Qos {
  readonly reliable: boolean;
  /** Transient local. */
  readonly latched: boolean;
  readonly depth: number;
  /** The writer answers requests, so even a reader that matched a moment ago must get its next sample. */
  readonly replies?: boolean;
}

/** A reader or writer, under its DDS names. */
export interface Endpoint extends Qos {
  readonly topic: string;
  readonly type: string;
  readonly userData: string;
}

/** GUIDs are 32 hex digits. The first 24 name the participant, and the first 4 of those its vendor. */
export interface Sample {
  /** CDR, with its header. */
  readonly bytes: Buffer;
  readonly writer: string;
  /** The GUID that a request wants on its reply: the one that came with it, or else its writer's. */
  readonly replyTo: string;
  readonly sequence: number;
  /** ms since 1970, by the writer's clock. */
  readonly writtenAt: number;
}

export interface Writer {
  readonly guid: Buffer;
  write(bytes: Buffer, answers?: Pick<Sample, 'replyTo' | 'sequence'>): void;
  /** Whether a reader has matched; with an argument, one whose GUID starts so. */
  reaches(guidStart?: string): boolean;
}

/** The bridge's one device: a DDS participant that moves bytes. It hears no bridge, itself included. */
export interface Participant {
  readonly guid: Buffer;
  writer(endpoint: Endpoint): Writer;
  /** Returns the reader's GUID. Readers are served in the order that they were made. */
  reader(endpoint: Endpoint, receive: (sample: Sample) => void): Buffer;
  onWriterFound(handler: (topic: string, type: string) => void): void;
  close(): void;
}

/** Each callback of the participant runs inside `turn`. */
export type OpenParticipant = (discovery: Discovery, turn: (run: () => void) => void) => Participant;

export function participantOf(guid: string): string {
  return guid.slice(0, 24);
}
