export const standMap = { template: '<div style="flex: 1"></div>' };
