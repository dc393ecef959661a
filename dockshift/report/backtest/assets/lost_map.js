// The map of where riders are turned away.

const lostMap = document.querySelector(".lost-map");
const losing = dataOf(byId("map"));

function describeLosses(station) {
  const [noBike, noDock, lost, idle] = losing.losses[station];
  return `${noBike} riders a day find no bike and ${noDock} no dock. That is ${lost}, against ${idle} with no trucks.`;
}

withTip(lostMap, (point) => stationTip(lostMap, losing, point, describeLosses));
mountPicker(byId("map"), losing, describeLosses)();
