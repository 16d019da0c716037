"use client";

import { useEffect, useState } from "react";
import { reload } from "../../reload.js";

export default function Page() {
  const [result, setResult] = useState();
  useEffect(() => void reload("opfs://lake/sales").then(JSON.stringify, String).then(setResult), []);
  return result && <output>{result}</output>;
}
