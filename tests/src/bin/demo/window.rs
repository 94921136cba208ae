//! Shows the knot turning in a window.

use std::ffi::CStr;
use std::time::{Duration, Instant};

use anyhow::Result;
use ash::vk;
use scoria_tests::{Feature, Gpu, Instance, Swapchain};
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::platform::pump_events::{EventLoopExtPumpEvents, PumpStatus};
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use winit::window::{Window, WindowId};

use crate::renderer::Renderer;
use crate::settings::{KEYS, Settings};
use crate::{Options, open_gpu};

const DEGREES_A_SECOND: f32 = 30.0;

/// Gathers the window's events for the frame loop, which owns the Vulkan objects.
struct Events {
    size: PhysicalSize<u32>,
    window: Option<Result<Window, winit::error::OsError>>,
    keys: Vec<Key>,
}

impl ApplicationHandler for Events {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let attributes = Window::default_attributes()
            .with_title("Scoria demo")
            .with_inner_size(self.size);
        self.window = Some(event_loop.create_window(attributes));
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        match event {
            WindowEvent::CloseRequested => event_loop.exit(),
            WindowEvent::Resized(size) => self.size = size,
            WindowEvent::KeyboardInput {
                event,
                is_synthetic,
                ..
            } if event.state.is_pressed() && !is_synthetic => {
                self.press(event_loop, event.logical_key);
            }
            _ => {}
        }
    }
}

impl Events {
    fn press(&mut self, event_loop: &ActiveEventLoop, key: Key) {
        match key.as_ref() {
            Key::Named(NamedKey::Escape) | Key::Character("q" | "Q") => event_loop.exit(),
            _ => self.keys.push(key),
        }
    }
}

struct Animation {
    event_loop: EventLoop<()>,
    events: Events,
    settings: Settings,
    is_paused: bool,
    is_closed: bool,
    frames: u32,
    drawing: Duration,
}

impl Animation {
    fn poll(&mut self, gpu: &Gpu) {
        let status = self
            .event_loop
            .pump_app_events(Some(Duration::ZERO), &mut self.events);
        self.is_closed = matches!(status, PumpStatus::Exit(_));
        for key in self.events.keys.drain(..) {
            match key.as_ref() {
                Key::Named(NamedKey::Space) => self.is_paused = !self.is_paused,
                Key::Character(key) => {
                    let is_known = self.settings.press(&key.to_lowercase(), gpu);
                    if is_known {
                        println!("{}", self.settings);
                    }
                }
                _ => {}
            }
        }
    }

    /// Presents frames until the window closes or the swapchain no longer fits it.
    fn play(&mut self, gpu: &Gpu, swapchain: &Swapchain, frame_limit: Option<u32>) {
        let renderer = Renderer::new(gpu, swapchain.desc, &self.settings);
        let size = self.events.size;
        let mut fits = true;
        while fits && !self.is_closed && self.events.size == size {
            let start = Instant::now();
            fits = swapchain.present(|cmd, image| renderer.draw(cmd, image, &self.settings));
            let elapsed = start.elapsed();
            self.frames += 1;
            self.drawing += elapsed;
            if !self.is_paused {
                let turn = DEGREES_A_SECOND * elapsed.as_secs_f32();
                self.settings.angle = (self.settings.angle + turn) % 360.0;
            }
            self.poll(gpu);
            self.is_closed |= Some(self.frames) == frame_limit;
        }
    }
}

pub fn run(options: &Options) -> Result<()> {
    let mut event_loop = EventLoop::new()?;
    let mut events = Events {
        size: PhysicalSize::new(options.width, options.height),
        window: None,
        keys: Vec::new(),
    };
    let window = loop {
        event_loop.pump_app_events(Some(Duration::ZERO), &mut events);
        if let Some(window) = events.window.take() {
            break window?;
        }
    };
    let display = window.display_handle()?.as_raw();
    let handle = window.window_handle()?.as_raw();
    let names = ash_window::enumerate_required_extensions(display)?;
    let mut extensions = Vec::new();
    for &name in names {
        // SAFETY: ash-window returns pointers to static C strings.
        extensions.push(unsafe { CStr::from_ptr(name) });
    }
    let mut animation = Animation {
        event_loop,
        events,
        settings: options.settings.clone(),
        is_paused: false,
        is_closed: false,
        frames: 0,
        drawing: Duration::ZERO,
    };

    let gpu = open_gpu(options, &extensions, &[Feature::Swapchain])?;
    let Instance { entry, raw, .. } = &gpu.instance;
    // SAFETY: the window and the event loop are declared before the swapchain, so they outlive its surface.
    let surface = unsafe { ash_window::create_surface(entry, raw, display, handle, None) }?;
    let size = animation.events.size.into();
    let mut swapchain = Swapchain::new(&gpu, surface, vk::Format::B8G8R8A8_SRGB, size);
    println!("{KEYS}");
    loop {
        gpu.scope(|| animation.play(&gpu, &swapchain, options.frames));
        if animation.is_closed {
            break;
        }
        swapchain.recreate(animation.events.size.into());
    }
    let mean = animation.drawing.as_secs_f64() * 1000.0 / f64::from(animation.frames);
    println!("Frame time: {mean:.1} ms (mean of {})", animation.frames);
    Ok(())
}
