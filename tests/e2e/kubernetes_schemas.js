// Reads a JSON list of Kubernetes objects, and prints a JSON list of what their schemas object to.
'use strict';

// The schemas let unknown fields pass, so a misspelt one is found as one that they never look at.
function watched(value, path, unread) {
  if (value === null || typeof value !== 'object') return value;
  if (Array.isArray(value)) return value.map((item, i) => watched(item, `${path}[${i}]`, unread));
  const fields = {};
  for (const [name, field] of Object.entries(value)) {
    const child = watched(field, `${path}.${name}`, unread);
    unread.add(`${path}.${name}`);
    Object.defineProperty(fields, name, {
      enumerable: true,
      get() {
        unread.delete(`${path}.${name}`);
        return child;
      },
    });
  }
  return fields;
}

const LIBRARIES = {
  'keda.sh': '@kubernetes-models/keda',
  'gateway.networking.k8s.io': '@kubernetes-models/gateway-api',
};

async function faults(object) {
  const {apiVersion, kind} = object;
  const library = LIBRARIES[apiVersion.split('/')[0]] ?? 'kubernetes-models';
  const Model = (await import(`${library}/${apiVersion}/${kind}`))[kind];
  const name = `${kind}/${object.metadata.name}`;
  const unread = new Set();
  try {
    Model.prototype.validate.call(watched(object, name, unread));
  } catch (error) {
    return [`${name}: ${error.message}`];
  }
  return [...unread].map((path) => `${path} is not a field`);
}

const objects = JSON.parse(require('fs').readFileSync(0, 'utf8'));
Promise.all(objects.map(faults)).then((lists) => console.log(JSON.stringify(lists.flat())));
