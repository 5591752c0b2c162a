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
  /** It is served before the others, and however long they have taken. */
  readonly urgent?: boolean;
  /** Its samples and the other readers' cannot crowd each other out of a socket. The port is never freed. */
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
  /** The GUID that a request wants on its reply: the one that came with it, or else its writer's. */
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
  /** Whether a reader has matched; with an argument, one whose GUID starts so. */
  reaches(guidStart?: string): boolean;
}

/** The bridge's one device: a DDS participant that moves bytes. It hears no bridge, itself included. */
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
