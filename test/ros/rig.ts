import { join } from 'node:path';
import {
  BIN,
  PACKET,
  PATIENT,
  PRODUCT_NODE,
  Stack,
  tempDir,
  type Process,
  type StackOptions,
  type Variables,
  type WireFrame,
} from '../harness/index.ts';
import { buildPeers, type Vendor } from './build-peers.ts';
import { Namespace } from './namespace.ts';
import { Peer } from './peer.ts';

export const TWIST = 'geometry_msgs/msg/Twist';
export const TF = 'tf2_msgs/msg/TFMessage';
export const STRING = 'std_msgs/msg/String';
export const FLOATS = 'std_msgs/msg/Float32MultiArray';

export const BOOL = 'std_msgs/msg/Bool';

export const near = (value: number, wanted: number, by: number) => Math.abs(value - wanted) < by;

// 0.4 m/s on a wheel of 0.1 m is 4 rad/s, and with 6:1 gears and 7 pole pairs it is 1604 electrical RPM.
export const FORWARD = { linear: { x: 0.4 } };
export const isForward = ({ node, packet, value }: WireFrame) =>
  node === 70 && packet === PACKET.rpm && near(value, 1604, 2);

/** What rmw_cyclonedds sets for ROS_LOCALHOST_ONLY on a loopback without multicast. */
const CYCLONE_ON_LOOPBACK = `<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
  <AllowMulticast>false</AllowMulticast></General>
  <Discovery><ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>40</MaxAutoParticipantIndex>
  <Peers><Peer address="127.0.0.1"/></Peers></Discovery>`;
export const NO_ROS_VARIABLES = Object.fromEntries(
  Object.keys(process.env).flatMap((name) =>
    /^(ROS|RMW|AMENT|FASTRTPS|FASTDDS)_/.test(name) ? [[name, undefined]] : [],
  ),
);

let programs: Promise<Record<Vendor, string>> | undefined;

/** For `beforeAll`, whose time limit allows for a first build. */
export function preparePeers() {
  return (programs ??= buildPeers());
}

/** Returns the function that starts a typed peer inside the namespace. */
export async function peerStarter(namespace: Namespace) {
  const built = await preparePeers();
  const variables = { ...NO_ROS_VARIABLES, CYCLONEDDS_URI: CYCLONE_ON_LOOPBACK };
  return (vendor: Vendor, domain = 0) =>
    new Peer(vendor, namespace.spawn(built[vendor], [String(domain)], variables));
}

/** The variables with which a service uses the login that a broker on this state folder makes for it. */
export function loginOf(stateDir: string, name: string) {
  return {
    SWERVEBUS_STATE_DIR: stateDir,
    SWERVEBUS_LOGIN_FILE: join(stateDir, 'logins', name, 'login.json'),
  };
}

interface RigOptions extends StackOptions {
  readonly bridgeVariables?: Variables;
  /** False spares building them, for a suite that brings its own nodes and builds the shim itself. */
  readonly typedPeers?: boolean;
  /** The command that runs the bridge. */
  readonly bin?: string;
}

/** A stack, with the bridge and the ROS peers in a namespace. The bridge uses the broker's Unix socket. */
export class Rig {
  stack!: Stack;
  namespace!: Namespace;
  bridge!: Process;
  readonly #socket = join(tempDir(), 'mqtt.sock');
  readonly #peers: Peer[] = [];
  #bin = BIN;
  #startPeer!: Awaited<ReturnType<typeof peerStarter>>;

  static async start(options: RigOptions = {}): Promise<Rig> {
    const rig = new Rig();
    const { typedPeers = true, bin = BIN } = options;
    rig.#bin = bin;
    if (typedPeers) await preparePeers();
    rig.namespace = await Namespace.create();
    if (typedPeers) rig.#startPeer = await peerStarter(rig.namespace);
    const variables = { SWERVEBUS_SOCKET: rig.#socket, ...options.variables };
    const config = { ...PATIENT, ...options.config };
    rig.stack = await Stack.start({ services: [], broker: 'embedded', ...options, config, variables });
    await rig.startBridge(options.bridgeVariables);
    return rig;
  }

  get probe() {
    return this.stack.probe;
  }

  async startBridge(variables: Variables = {}): Promise<Process> {
    this.bridge = this.namespace.spawn(PRODUCT_NODE, [this.#bin, 'run', 'ros2-bridge'], {
      ...NO_ROS_VARIABLES,
      ...this.stack.variables,
      MQTT_URL: `unix://${this.#socket}`,
      ...variables,
    });
    await this.bridge.printed(/"message":"ready"/);
    return this.bridge;
  }

  peer(vendor: Vendor, domain = 0): Peer {
    this.#peers.push(this.#startPeer(vendor, domain));
    return this.#peers.at(-1)!;
  }

  /** Ends the peers and the probe's streams. */
  async tidy(): Promise<void> {
    this.probe.stopStreams();
    await Promise.all(this.#peers.splice(0).map((peer) => peer.leave()));
  }

  async stop(): Promise<void> {
    await this.tidy();
    await this.namespace.close();
    await this.stack.stop();
  }
}
