export const simulatorTopics = {};
