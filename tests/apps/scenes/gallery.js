// Sculptures on a paved floor, with physically based materials, an environment map, soft shadows and multisampling.

import * as THREE from "three";
import { RoomEnvironment } from "three/addons/environments/RoomEnvironment.js";

const SCULPTURES = 12;
const PEBBLES = 400;
const GOLDEN_ANGLE = 2.39996;

const scene = new THREE.Scene();
const sculptures = [];
let renderer;
let camera;

function addMesh(mesh) {
  mesh.castShadow = true;
  mesh.receiveShadow = true;
  scene.add(mesh);
  return mesh;
}

async function addFloor() {
  const map = await new THREE.TextureLoader().loadAsync("paving.png");
  map.colorSpace = THREE.SRGBColorSpace;
  map.wrapS = THREE.RepeatWrapping;
  map.wrapT = THREE.RepeatWrapping;
  map.repeat.set(6, 6);
  const material = new THREE.MeshStandardMaterial({ map, roughness: 0.8 });
  addMesh(new THREE.Mesh(new THREE.PlaneGeometry(40, 40).rotateX(-Math.PI / 2), material));
}

function addSculptures() {
  const shapes = [new THREE.TorusKnotGeometry(0.5, 0.18, 128, 16), new THREE.SphereGeometry(0.7, 48, 24)];
  const plinth = new THREE.BoxGeometry(1.2, 1, 1.2);
  const stone = new THREE.MeshStandardMaterial({ color: 0xb0a898, roughness: 0.7 });
  for (let index = 0; index < SCULPTURES; index++) {
    const angle = (index / SCULPTURES) * 2 * Math.PI;
    const material = new THREE.MeshPhysicalMaterial({
      color: new THREE.Color().setHSL(index / SCULPTURES, 0.7, 0.45),
      metalness: index % 3 === 0 ? 1 : 0,
      clearcoat: index % 3 === 1 ? 1 : 0,
      roughness: 0.3,
    });
    addMesh(new THREE.Mesh(plinth, stone)).position.setFromCylindricalCoords(4.5, angle, 0.5);
    const sculpture = addMesh(new THREE.Mesh(shapes[index % shapes.length], material));
    sculpture.position.setFromCylindricalCoords(4.5, angle, 1.75);
    sculptures.push(sculpture);
  }
}

function addPebbles() {
  const material = new THREE.MeshStandardMaterial({ color: 0x607080, roughness: 0.5 });
  const pebbles = addMesh(new THREE.InstancedMesh(new THREE.IcosahedronGeometry(0.11, 1), material, PEBBLES));
  for (let index = 0; index < PEBBLES; index++) {
    const place = new THREE.Vector3().setFromCylindricalCoords(0.14 * Math.sqrt(index), index * GOLDEN_ANGLE, 0.08);
    pebbles.setMatrixAt(index, new THREE.Matrix4().setPosition(place));
  }
}

function addLights() {
  scene.environment = new THREE.PMREMGenerator(renderer).fromScene(new RoomEnvironment()).texture;
  scene.environmentIntensity = 0.3;
  const sun = new THREE.DirectionalLight(0xfff0d8, 2.5);
  sun.position.set(-8, 10, 5);
  sun.castShadow = true;
  sun.shadow.camera = new THREE.OrthographicCamera(-8, 8, 8, -8, 1, 30);
  sun.shadow.mapSize.set(1024, 1024);
  sun.shadow.normalBias = 0.03;
  scene.add(sun);
}

// Returns the name of what WebGL draws with.
export async function open(width, height) {
  // The canvas stays out of the document, so that Chromium draws nothing of its own.
  renderer = new THREE.WebGLRenderer({ antialias: true, preserveDrawingBuffer: true });
  renderer.setSize(width, height);
  renderer.shadowMap.enabled = true;
  renderer.shadowMap.type = THREE.PCFSoftShadowMap;
  renderer.toneMapping = THREE.ACESFilmicToneMapping;
  camera = new THREE.PerspectiveCamera(45, width / height, 0.5, 60);
  scene.background = new THREE.Color(0x8098b8);
  scene.fog = new THREE.Fog(scene.background, 14, 30);
  await addFloor();
  addSculptures();
  addPebbles();
  addLights();
  const gl = renderer.getContext();
  return gl.getParameter(gl.getExtension("WEBGL_debug_renderer_info").UNMASKED_RENDERER_WEBGL);
}

export function draw(frame) {
  camera.position.setFromCylindricalCoords(10.5, 0.25 + frame / 100, 5);
  camera.lookAt(0, 0.5, 0);
  for (const sculpture of sculptures) {
    sculpture.rotation.y = frame / 20;
  }
  renderer.render(scene, camera);
  // In Chromium finish() does not wait, but reading a pixel does.
  const gl = renderer.getContext();
  gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
  if (gl.isContextLost()) {
    throw new Error("the WebGL context is lost");
  }
}

export function picture() {
  return renderer.domElement.toDataURL("image/png");
}
