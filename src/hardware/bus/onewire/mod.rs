//! The LV52207's 1-wire protocol on a GPIO line. User space can be preempted at any moment, so
//! every edge is timed, and a frame is dropped at the first phase that may be out of limits. The
//! address goes last, so the chip takes nothing from a dropped frame.

mod pin;

use std::time::{Duration, Instant};

use self::pin::{Edge, Flashes, Pin};
use super::fault::Fault;
use super::port::Port;
use super::wiring::Wiring;

const fn us(microseconds: u64) -> Duration {
    Duration::from_micros(microseconds)
}

/// A bit's phases: the short one 2–180 µs, the long one at least twice that and at most 360 µs.
const SHORT: Duration = us(4);
/// The usual long phase. A longer one tolerates a longer interrupt in the short phase, and a
/// shorter one makes the frame quicker.
const USUAL_LONG: Duration = us(44);
const LEAST_LONG: Duration = us(16);
const MOST_LONG: Duration = us(250);
const LONGEST_SHORT: Duration = us(170);
const LONGEST: Duration = us(350);
/// The line stays high for longer than any bit, so that the chip forgets a dropped frame.
const BETWEEN_FRAMES: Duration = us(400);
/// Tw0 and Tw1, which must both pass within Tsel.
const ENTRY_HIGH: Duration = us(130);
const ENTRY_LOW: Duration = us(290);
const ENTRY_WINDOW: Duration = us(1000);
/// The longest that the mode selection can take. The LEDs light 5 ms after waking, at full unless
/// a level has arrived; frames are short so that a second try fits before then.
const SELECTION_OVER: Duration = us(2220);
/// How late a sleep may end on a busy host.
const WAKE_UP_MARGIN: Duration = us(600);
/// Toffen, with margin.
const SHUTDOWN: Duration = us(2700);
/// After its PWM pin has been low this long, the chip may have shut down (Toffpwm is 20 ms).
const MAYBE_PWM_SHUTDOWN: Duration = us(16_000);
/// Tack is at most 512 µs; it is sampled early.
const ACK_SAMPLED_BY: Duration = us(200);
const ACK_OVER: Duration = us(600);
const FRAME_BITS: u32 = 24;
const ASK_FOR_ACK: u32 = 1 << 10;
const ATTEMPTS: u64 = 12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// The chip may be in either mode, or shut down. Only a shutdown makes its mode known.
    Unknown,
    /// Shut down, or left in digital mode by an earlier run. The entry pattern suits both.
    Inherited,
    Off,
    Digital,
}

/// What an LV52207 is to show.
#[derive(Debug, Clone, Copy)]
pub(super) struct Brightness {
    /// The code for the 1-wire signal; 0 is shutdown.
    pub code: u8,
    /// The duty for the PWM pin, out of 65535.
    pub duty: u16,
}

impl Brightness {
    pub fn from_image(image: &[u8]) -> Option<Self> {
        let &[code, high, low] = image else { return None };
        Some(Self { code, duty: u16::from_be_bytes([high, low]) })
    }
}

enum Sent {
    Whole,
    Spoilt,
    Unanswered,
}

#[derive(Debug)]
pub(super) struct OneWire {
    chip: KnownChip,
    flashes: Flashes,
}

/// What is known of the chip.
#[derive(Debug)]
struct KnownChip {
    state: Mode,
    /// The line must stay as it is until then.
    settled_at: Option<Instant>,
    /// Set while the PWM pin is held low to keep a waking chip dark.
    pwm_low_since: Option<Instant>,
}

impl OneWire {
    pub fn new(cold: bool) -> Self {
        let state = if cold { Mode::Unknown } else { Mode::Inherited };
        Self {
            chip: KnownChip { state, settled_at: None, pwm_low_since: None },
            flashes: Flashes::default(),
        }
    }

    /// How often since the last call the LEDs may have lit at full while the chip woke.
    pub fn take_flashes(&mut self) -> u64 {
        std::mem::take(&mut self.flashes.count)
    }

    /// Returns whether the chip answered, which it is taken to do when no acknowledge is asked for.
    pub fn show(
        &mut self,
        port: &mut impl Port,
        wiring: &Wiring,
        address: u8,
        brightness: Brightness,
    ) -> Result<bool, Fault> {
        let Brightness { code, duty } = brightness;
        let ask = if wiring.acknowledge { ASK_FOR_ACK } else { 0 };
        let word = u32::from(address) << 16 | u32::from(code) << 1 | ask;
        let pin = &mut Pin { port, wiring, flashes: &mut self.flashes };
        let result = if code == 0 {
            self.chip.shut_down(pin).map(|()| true)
        } else {
            self.chip.light(pin, word, duty)
        };
        if !matches!(result, Ok(true)) {
            // Dark is better than a level that nobody asked for.
            let _ = self.chip.shut_down(pin);
        }
        result
    }
}

impl KnownChip {
    fn light<P: Port>(&mut self, pin: &mut Pin<P>, word: u32, duty: u16) -> Result<bool, Fault> {
        let mut missed_answer = false;
        if self.state == Mode::Digital {
            pin.set_pwm(duty)?;
        }
        for attempt in 0..ATTEMPTS {
            if self.state == Mode::Unknown {
                self.shut_down(pin)?;
            }
            if self.state != Mode::Digital && !self.enter(pin, duty)? {
                continue;
            }
            self.settle(pin);
            let long = long_phase(attempt, pin.flashes.time_left(pin.port.now()));
            match self.frame(pin, word, long)? {
                Sent::Whole if self.release_pwm(pin, duty)? => return Ok(true),
                Sent::Whole => self.state = Mode::Unknown,
                Sent::Spoilt => {}
                // The chip may have lost power and woken in PWM mode, so start from a shutdown.
                Sent::Unanswered if !missed_answer => {
                    missed_answer = true;
                    self.state = Mode::Unknown;
                }
                Sent::Unanswered => return Ok(false),
            }
        }
        Err(Fault::new(
            format!("the host was too busy to time a 1-wire frame in {ATTEMPTS} tries"),
            "allow real-time priority (ledgate doctor says how), raise realtime_priority, or use the chip's PWM mode",
        ))
    }

    fn shut_down<P: Port>(&mut self, pin: &mut Pin<P>) -> Result<(), Fault> {
        if self.state != Mode::Off {
            self.state = Mode::Unknown;
            let fall = pin.set(false)?;
            self.settled_at = Some(fall.latest + SHUTDOWN);
            pin.flashes.shutting_down();
            self.state = Mode::Off;
        }
        Ok(())
    }

    /// Wakes the chip in digital mode, and returns whether that surely worked.
    fn enter<P: Port>(&mut self, pin: &mut Pin<P>, duty: u16) -> Result<bool, Fault> {
        // Raising the PWM pin before the shutdown is over would flash.
        self.settle(pin);
        // A chip that an earlier run may have left lit is spared both the flash and the blink.
        let is_dark = self.state == Mode::Off;
        // The PWM pin must be high during Tw0, and a new duty starts with the next period.
        pin.set_pwm(if is_dark { u16::MAX } else { duty })?;
        self.pwm_low_since = None;
        if let Some(period) = pin.pwm_period() {
            pin.port.sleep_until(pin.port.now() + period);
        }
        self.state = Mode::Unknown;
        let wake = pin.set(true)?;
        if is_dark {
            pin.flashes.woke(wake.earliest);
        }
        let entered = send_entry_pattern(pin, wake)?;
        if is_dark {
            self.hold_pwm_low(pin)?;
        }
        if entered {
            // Spinning all the way would use up a normal thread's time slice just before the frame.
            pin.port.sleep_until(wake.latest + SELECTION_OVER - WAKE_UP_MARGIN);
            pin.port.spin_until(wake.latest + SELECTION_OVER);
            self.state = Mode::Digital;
        }
        Ok(entered)
    }

    fn settle<P: Port>(&mut self, pin: &mut Pin<P>) {
        if let Some(when) = self.settled_at.take() {
            pin.port.sleep_until(when);
        }
    }

    /// Keeps a waking chip dark however late its level is, if its PWM pin is wired.
    fn hold_pwm_low<P: Port>(&mut self, pin: &mut Pin<P>) -> Result<(), Fault> {
        let Some(period) = pin.pwm_period() else { return Ok(()) };
        self.pwm_low_since = Some(pin.port.now());
        pin.set_pwm(0)?;
        pin.flashes.safe_from(pin.port.now() + period);
        Ok(())
    }

    /// Lets the chip light now that its level is in. Returns false if the PWM pin has been low for so
    /// long that the chip may have shut down, and lost the level.
    fn release_pwm<P: Port>(&mut self, pin: &mut Pin<P>, duty: u16) -> Result<bool, Fault> {
        let (Some(since), Some(period)) = (self.pwm_low_since.take(), pin.pwm_period()) else {
            return Ok(true);
        };
        let too_late = since + MAYBE_PWM_SHUTDOWN - period;
        let raised_at = pin.port.now();
        if raised_at >= too_late {
            return Ok(false);
        }
        pin.set_pwm(duty)?;
        if pin.port.now() >= too_late {
            pin.flashes.woke(raised_at);
            return Ok(false);
        }
        Ok(true)
    }

    /// Sends 24 bits, least significant first.
    fn frame<P: Port>(
        &mut self,
        pin: &mut Pin<P>,
        word: u32,
        long: Duration,
    ) -> Result<Sent, Fault> {
        // Until the line is known to be high again, the chip's state is not known either.
        self.state = Mode::Unknown;
        let mut fall = pin.set(false)?;
        for bit in 0..=FRAME_BITS {
            // The low phase after the last bit is the end condition.
            let is_end = bit == FRAME_BITS;
            let one = is_end || word >> bit & 1 == 1;
            // A short phase measures up to two calls longer than it was meant to be.
            let needed = 2 * (SHORT + 3 * (fall.latest - fall.earliest));
            let long = long.max(needed).min(MOST_LONG);
            let low = if one { SHORT } else { long };
            let Some(rise) = pin.rise_after(fall, low)? else {
                return Ok(Sent::Spoilt);
            };
            let least_low = rise.earliest - fall.latest;
            let most_low = rise.latest - fall.earliest;
            let low_limit = if one && !is_end { LONGEST_SHORT } else { LONGEST };
            if most_low > low_limit {
                self.rest(rise, BETWEEN_FRAMES);
                return Ok(Sent::Spoilt);
            }
            if is_end {
                let sent = self.acknowledge(pin, rise)?;
                if matches!(sent, Sent::Whole) {
                    pin.flashes.safe_from(rise.latest);
                }
                return Ok(sent);
            }
            let high = if one { 2 * most_low + SHORT } else { SHORT };
            fall = pin.set_after(rise, high, false)?;
            let high_limit = if one { LONGEST } else { least_low / 2 };
            if fall.latest - rise.earliest > high_limit {
                let Some(rise) = pin.rise_after(fall, SHORT)? else { break };
                self.rest(rise, BETWEEN_FRAMES);
                return Ok(Sent::Spoilt);
            }
        }
        Ok(Sent::Spoilt)
    }

    fn acknowledge<P: Port>(&mut self, pin: &mut Pin<P>, released: Edge) -> Result<Sent, Fault> {
        if !pin.wiring.acknowledge {
            self.rest(released, BETWEEN_FRAMES);
            return Ok(Sent::Whole);
        }
        pin.port.spin_until(released.latest + SHORT);
        let sent = match pin.read()? {
            false => Sent::Whole,
            true if pin.port.now() - released.earliest > ACK_SAMPLED_BY => Sent::Spoilt,
            true => Sent::Unanswered,
        };
        self.rest(released, ACK_OVER + BETWEEN_FRAMES);
        Ok(sent)
    }

    /// Leaves the line high, with the chip still in digital mode.
    fn rest(&mut self, rise: Edge, time: Duration) {
        self.state = Mode::Digital;
        self.settled_at = Some(rise.latest + time);
    }
}

/// Returns whether the pattern that selects digital mode was surely in time.
fn send_entry_pattern<P: Port>(pin: &mut Pin<P>, wake: Edge) -> Result<bool, Fault> {
    let fall = pin.set_after(wake, ENTRY_HIGH, false)?;
    if fall.latest + ENTRY_LOW - wake.earliest > ENTRY_WINDOW {
        return Ok(false);
    }
    let rise = pin.rise_after(fall, ENTRY_LOW)?;
    Ok(rise.is_some_and(|rise| rise.latest - wake.earliest <= ENTRY_WINDOW))
}

/// How long to make a frame's long phases, with `time_left` before a waking chip lights.
fn long_phase(attempt: u64, time_left: Option<Duration>) -> Duration {
    let fitting = time_left.map(|left| (left / FRAME_BITS).saturating_sub(2 * SHORT));
    match fitting {
        Some(fitting) if fitting >= LEAST_LONG => fitting.min(USUAL_LONG),
        // A host that keeps spoiling frames gets slower ones, with more room for jitter.
        _ => USUAL_LONG + us(20 * attempt.saturating_sub(1)),
    }
}
