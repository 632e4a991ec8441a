//! Which devices are offered, and by what names.

use super::made_up::*;

/// Each device as its path, a star if it may be preselected, and its label.
fn offered(board: &MadeUp) -> Vec<String> {
    let line = |each: super::HostDevice| {
        let star = if each.preselect { "*" } else { "" };
        format!("{}{star} {}", each.path, each.label.unwrap_or_default()).trim().to_owned()
    };
    board.board().devices().into_iter().map(line).collect()
}

#[test]
fn a_pi_5_offers_its_header_by_pin_and_never_its_flash() {
    let board = MadeUp::new(PI_5)
        .spi("10.0", "107d004000.spi", PI_SPI)
        .spi("0.0", "1f00050000.spi", RP1_SPI)
        .spi("0.1", "1f00050000.spi", RP1_SPI)
        .spi("3.0", "1f0005c000.spi", RP1_SPI)
        .i2c(1, "snps,designware-i2c", "Synopsys DesignWare I2C adapter")
        .i2c(6, "snps,designware-i2c", "Synopsys DesignWare I2C adapter")
        .i2c(13, "brcm,brcmstb-i2c", "107d508200.i2c")
        .file("dev/gpiochip0", "")
        .file("dev/gpiochip4", "")
        .link("sys/bus/gpio/devices/gpiochip4", "SOC/1f000d0000.gpio/gpiochip4")
        .link("sys/class/pwm/pwmchip0", "SOC/1f0009c000.pwm/pwm/pwmchip0")
        .link("sys/class/pwm/pwmchip2", "SOC/1f00098000.pwm/pwm/pwmchip2");
    let expected = [
        "/dev/spidev0.0* data on pin 19, clock on pin 23",
        "/dev/spidev0.1 data on pin 19, clock on pin 23, as spidev0.0",
        "/dev/spidev3.0* data on pin 31, clock on pin 26",
        "/dev/i2c-1* SDA on pin 3, SCL on pin 5",
        "/dev/i2c-6",
        "/dev/i2c-13 an HDMI port",
        "/dev/gpiochip0",
        "/dev/gpiochip4* the header's GPIO lines",
        "/sys/class/pwm/pwmchip0",
        "/sys/class/pwm/pwmchip2* the header's PWM outputs",
    ];
    assert_eq!(offered(&board), expected);
}

#[test]
fn any_one_sign_gives_the_flash_away_and_other_boards_keep_their_spi_10() {
    for board in [
        MadeUp::new(PI_5).spi("7.0", "spi", PI_SPI),
        MadeUp::new(PI_5).spi("10.0", "spi", PI_SPI).in_a_container(),
        MadeUp::new("").spi("7.0", "107d004000.spi", PI_SPI).in_a_container(),
        MadeUp::new("A carrier").file("TREE/compatible", "brcm,bcm2712").spi("7.0", "spi", PI_SPI),
    ] {
        assert_eq!(offered(&board), [""; 0]);
    }
    let other = MadeUp::new("Orange Pi 5").spi("10.0", "spi", "rockchip,rk3066-spi");
    assert_eq!(offered(&other), ["/dev/spidev10.0*"]);
}

#[test]
fn no_board_preselects_a_monitor_s_bus() {
    let pi_4 = MadeUp::new(PI_4).spi("3.0", "spi3", PI_SPI).i2c(20, "brcm,bcm2711-hdmi-i2c", "");
    let expected = ["/dev/spidev3.0* data on pin 3, clock on pin 5", "/dev/i2c-20 an HDMI port"];
    assert_eq!(offered(&pi_4), expected);
    assert_eq!(offered(&pi_4.in_a_container()), expected);
    let other = MadeUp::new("Radxa ROCK 4")
        .i2c(2, "rockchip,rk3399-i2c", "rk3x-i2c")
        .i2c(3, "", "SMBus I801 adapter at efa0")
        .i2c(9, "", "DesignWare HDMI");
    let expected =
        ["/dev/i2c-2*", "/dev/i2c-3 the computer's own SMBus", "/dev/i2c-9 an HDMI port"];
    assert_eq!(offered(&other), expected);
}
