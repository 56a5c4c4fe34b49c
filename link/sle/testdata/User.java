// SPDX-License-Identifier: GPL-3.0-or-later

import io.netty.bootstrap.Bootstrap;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import java.lang.reflect.Proxy;
import java.util.HexFormat;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import org.yamcs.jsle.*;
import org.yamcs.jsle.user.*;

/**
 * Drives the users of jsle through both services of a station.
 *
 * Arguments: LEVEL HASH RAF_ADDRESS CLTU_ADDRESS FRAMES CLTU... It sends the
 * CLTUs, prints that many frames in hexadecimal, and unbinds.
 */
public class User {
    public static void main(String[] args) {
        try {
            run(args);
            System.exit(0);
        } catch (Exception e) {
            e.printStackTrace();
            System.exit(1);
        }
    }

    static void run(String[] args) throws Exception {
        Semaphore frames = new Semaphore(0), radiated = new Semaphore(0), reports = new Semaphore(0);
        BiConsumer<String, Object[]> events = (name, values) -> {
            if (name.equals("acceptFrame")) {
                System.out.println(HexFormat.of().formatHex((byte[]) values[5]));
                frames.release();
            } else if (name.equals("onAsyncNotify") && values[0].toString().contains("cltuRadiated")) {
                radiated.release();
            } else if (name.endsWith("StatusReport")) {
                reports.release();
            }
        };
        var raf = new RafServiceUserHandler(authentication(args[1]),
                new SleAttributes("RAF1", "MCC", "sagr=1.spack=P1.rsl-fg=1.raf=onlc1"),
                Constants.DeliveryMode.rtnCompleteOnline, listener(FrameConsumer.class, events));
        var cltu = new CltuServiceUserHandler(authentication(args[1]),
                new SleAttributes("CLTU1", "MCC", "sagr=1.spack=P1.fsl-fg=1.cltu=cltu1"));
        raf.addMonitor(listener(RacfSleMonitor.class, events));
        cltu.addMonitor(listener(CltuSleMonitor.class, events));

        bind(raf, args[0], args[2]);
        bind(cltu, args[0], args[3]);
        take(reports, 2);
        raf.start().get();
        cltu.start().get();
        for (int i = 5; i < args.length; i++) {
            cltu.transferCltu(HexFormat.of().parseHex(args[i]));
        }
        take(radiated, args.length - 5);
        System.out.println("radiated " + (args.length - 5));
        take(frames, Integer.parseInt(args[4]));
        for (var user : new AbstractServiceUserHandler[] {raf, cltu}) {
            user.stop().get();
            user.unbind(Constants.UnbindReason.SUSPEND).get();
        }
        System.out.println("unbound");
    }

    static Isp1Authentication authentication(String hash) {
        return new Isp1Authentication("MCC", "centre-secret".getBytes(), "STATION", "station-secret".getBytes(), hash);
    }

    static void bind(AbstractServiceUserHandler user, String level, String address) throws Exception {
        user.setAuthLevel(AuthLevel.valueOf(level));
        String[] hostPort = address.split(":");
        var pipeline = new ChannelInitializer<SocketChannel>() {
            protected void initChannel(SocketChannel channel) {
                channel.pipeline().addLast(new LengthFieldBasedFrameDecoder(1 << 20, 4, 4), new Isp1Handler(true), user);
            }
        };
        new Bootstrap().group(new NioEventLoopGroup(1)).channel(NioSocketChannel.class).handler(pipeline)
                .connect(hostPort[0], Integer.parseInt(hostPort[1])).sync();
        user.bind().get();
        user.schedulePeriodicStatusReport(600).get();
    }

    static void take(Semaphore events, int count) throws Exception {
        if (!events.tryAcquire(count, 30, TimeUnit.SECONDS)) {
            throw new IllegalStateException("fewer than " + count + " events came");
        }
    }

    /** Implements a callback interface by passing on each method's name and arguments. */
    static <T> T listener(Class<T> type, BiConsumer<String, Object[]> events) {
        return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, (self, method, values) -> {
            events.accept(method.getName(), values);
            return null;
        }));
    }
}
