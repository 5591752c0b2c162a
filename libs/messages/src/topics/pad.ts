import { Joy } from '../ros/index.ts';
import { defineTopic } from '../topic.ts';

export const padTopics = {
  joy: defineTopic({
    pattern: 'joy',
    kind: 'command',
    schema: Joy,
    rosType: 'sensor_msgs/msg/Joy',
    rateHz: 20,
    maxBytes: 8192,
    writers: ['gamepad', 'operator'],
    description: 'Every axis and button of the pad, as joy_node gives them.',
  }),
};
