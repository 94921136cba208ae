// A paved courtyard with columns and lamps, with shadows, ambient occlusion and glow.

import QtQuick
import QtQuick3D
import QtQuick3D.Helpers

View3D {
    id: root

    required property url paving
    property int frame: 0

    environment: ExtendedSceneEnvironment {
        backgroundMode: SceneEnvironment.Color
        clearColor: "#405878"
        tonemapMode: SceneEnvironment.TonemapModeFilmic
        aoEnabled: true
        aoStrength: 80
        aoDistance: 30
        aoSampleRate: 3
        glowEnabled: true
        glowStrength: 1.1
        glowIntensity: 0.8
        glowBlendMode: ExtendedSceneEnvironment.Additive
        glowLevel: ExtendedSceneEnvironment.One | ExtendedSceneEnvironment.Two | ExtendedSceneEnvironment.Three
    }

    Node {
        eulerRotation: Qt.vector3d(-24, 20 + root.frame / 2, 0)

        PerspectiveCamera {
            position: Qt.vector3d(0, 60, 900)
            fieldOfView: 45
            clipFar: 3000
        }
    }

    DirectionalLight {
        eulerRotation: Qt.vector3d(-40, -50, 0)
        color: "#fff0d8"
        ambientColor: "#404858"
        castsShadow: true
        shadowFactor: 80
        shadowBias: 10
        shadowMapFar: 3000
        shadowMapQuality: Light.ShadowMapQualityHigh
        softShadowQuality: Light.PCF8
        pcfFactor: 3
    }

    PointLight {
        y: 260
        color: "#ffb060"
        brightness: 4
    }

    Model {
        source: "#Rectangle"
        eulerRotation.x: -90
        scale: Qt.vector3d(24, 24, 1)
        materials: PrincipledMaterial {
            roughness: 0.8
            baseColorMap: Texture {
                source: root.paving
                scaleU: 4
                scaleV: 4
                generateMipmaps: true
                mipFilter: Texture.Linear
            }
        }
    }

    PrincipledMaterial {
        id: stone
        baseColor: "#d8d0c0"
        roughness: 0.6
    }

    PrincipledMaterial {
        id: lamp
        baseColor: "black"
        emissiveFactor: Qt.vector3d(6, 3, 1)
    }

    Repeater3D {
        model: 12

        Node {
            id: bay

            required property int index

            eulerRotation.y: index * 30

            Model {
                source: "#Cube"
                position: Qt.vector3d(450, 15, 0)
                scale: Qt.vector3d(0.8, 0.3, 0.8)
                materials: stone
            }

            Model {
                source: "#Cylinder"
                position: Qt.vector3d(450, 120, 0)
                scale: Qt.vector3d(0.45, 1.8, 0.45)
                materials: stone
            }

            Model {
                source: "#Sphere"
                position: Qt.vector3d(450, 225, 0)
                scale: Qt.vector3d(0.3, 0.3, 0.3)
                materials: lamp
            }

            Model {
                source: bay.index % 2 ? "#Sphere" : "#Cube"
                position: Qt.vector3d(240, 40, 0)
                eulerRotation.y: root.frame * 3
                scale: Qt.vector3d(0.8, 0.8, 0.8)
                materials: PrincipledMaterial {
                    baseColor: Qt.hsva(bay.index / 12, 0.7, 0.9, 1)
                    metalness: bay.index % 3 * 0.3
                    roughness: 0.35
                }
            }
        }
    }

    Model {
        source: "#Cone"
        scale: Qt.vector3d(1.6, 2, 1.6)
        materials: stone
    }
}
