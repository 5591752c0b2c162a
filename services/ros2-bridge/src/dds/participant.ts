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

/** How a reader's samples are taken. */
export interface Intake {
  /** A longer sample comes with its size and no bytes. */
  readonly maxBytes: number;
  /** This reader is served first, regardless of the time that the other readers have used. */
  readonly urgent?: boolean;
  /**
   * Gives the reader its own socket, so it cannot crowd out other readers or be crowded out. The port is never freed.
   */
  readonly ownSocket?: boolean;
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
  readonly size: number;
  readonly writer: string;
  /** The GUID to put on the reply: the GUID sent with the request, or else the request's writer. */
  readonly replyTo: string;
  readonly sequence: number;
  /** ms since 1970, by the writer's clock. */
  readonly writtenAt: number;
}

/** A reader or writer of a ROS node. */
export interface Remote extends Omit<Endpoint, 'depth'> {
  readonly guid: string;
  readonly role: 'reader' | 'writer';
}

/** A reader or writer of the bridge. */
export interface Local {
  readonly guid: Buffer;
  /** Replaces its user data. Whatever has matched it stays matched. */
  describe(userData: string): void;
  close(): void;
}

export interface Writer extends Local {
  write(bytes: Buffer, answers?: Pick<Sample, 'replyTo' | 'sequence'>): void;
  /** Whether any reader has matched or, with `guidStart`, a reader whose GUID has that prefix. */
  reaches(guidStart?: string): boolean;
}

/** The bridge's only I/O to ROS: a DDS participant that moves bytes. It ignores all bridges, including itself. */
export interface Participant {
  readonly guid: Buffer;
  writer(endpoint: Endpoint): Writer;
  reader(endpoint: Endpoint, intake: Intake, receive: (sample: Sample) => void): Local;
  /** The handler gets no `remote` for an endpoint that has gone. */
  onDiscovery(handler: (guid: string, remote?: Remote) => void): void;
  close(): void;
}

/** Each callback of the participant runs inside `turn`. */
export type OpenParticipant = (discovery: Discovery, turn: (run: () => void) => void) => Participant;

export function participantOf(guid: string): string {
  return guid.slice(0, 24);
}
