export const controllerTopics = {};

export const controllerActions = {};
