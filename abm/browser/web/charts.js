export const chartList = { template: "<div></div>" };
