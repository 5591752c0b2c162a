export const managerTopics = {};

export const managerRequests = {};
