// One stage of the bare relay: the drive stack's hops and message counts, with no validation and no logic.
import { connect as connectTcp } from 'node:net';
import { connect } from 'mqtt';

const CORNERS = ['FL', 'FR', 'BL', 'BR'];
const client = connect(process.env.MQTT_URL);
client.stream.setNoDelay(true);

/** Each stage gives its filters and what it does with a message. */
const STAGES = {
  ik: () => [
    ['rover/swerve'],
    (_, payload) => CORNERS.forEach((corner) => client.publish(`rover/swerve_${corner}`, payload)),
  ],
  control: () => [
    CORNERS.map((corner) => `rover/swerve_${corner}`),
    (_, payload) => [0, 1].forEach(() => client.publish('rover/can_msg', payload)),
  ],
  driver() {
    const port = Number(new URL(process.env.CAN_PORT).port);
    const wire = connectTcp({ host: '127.0.0.1', port, noDelay: true });
    const frames = ['T00000346400000BB8\r', 'T0000044740ABA9500\r'];
    let count = 0;
    return [['rover/can_msg'], () => wire.write(frames[count++ % 2])];
  },
};

const [filters, onMessage] = STAGES[process.argv[2]]();
client.on('message', onMessage).subscribe(filters, () => console.log('ready'));
