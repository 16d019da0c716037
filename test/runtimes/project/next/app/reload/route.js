import { reload } from "../../../reload.js";

export async function POST(request) {
  return Response.json(await reload(await request.text()));
}
