export const monitorTopics = {};
