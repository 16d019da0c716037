import { reload } from "./reload.js";

console.log(JSON.stringify(await reload(process.argv[2])));
