import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.SplittableRandom;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The age at which to replace a wearing part. It is a worker, so the JVM starts only once. */
public class Maintenance {
    static double costPerHour(double replaceAt, long seed) {
        SplittableRandom lifetimes = new SplittableRandom(seed);
        double cost = 0, hours = 0;
        for (int part = 0; part < 200; part++) {
            double life = 100 * Math.cbrt(-Math.log(1 - lifetimes.nextDouble()));
            cost += life < replaceAt ? 1000 : 100;
            hours += Math.min(life, replaceAt);
        }
        return cost / hours;
    }

    /** Enough JSON for numbers. A larger model should use a JSON library. */
    static String number(String request, String key) {
        Matcher field = Pattern.compile("\"" + key + "\":\\s*([-+.\\deE]+)").matcher(request);
        if (!field.find()) {
            throw new IllegalArgumentException("the request has no " + key);
        }
        return field.group(1);
    }

    public static void main(String[] arguments) throws IOException {
        BufferedReader requests = new BufferedReader(new InputStreamReader(System.in));
        for (String request; (request = requests.readLine()) != null; ) {
            double replaceAt = Double.parseDouble(number(request, "replace_at"));
            double value = costPerHour(replaceAt, Long.parseLong(number(request, "seed")));
            // Concatenation, unlike printf, never writes a decimal comma.
            System.out.println("{\"id\": " + number(request, "id") + ", \"value\": " + value + "}");
            System.out.flush();
        }
    }
}
